"""Which lengths of cycle are worth a search, judged by what each site could earn on its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.search.kernel import kernel
from ihrrp_jax.search.rota.days import Offers, chain, empty_offers
from ihrrp_jax.search.rota.network import Network
from ihrrp_jax.search.rota.setting import Setting

_SAMPLE = 200  # Sites that speak for the rest.
_PHASES = 7  # The most days of the pattern from which a site's visits are tried.
_NEAR = 4  # A visit is taken to cost as much as a move to one of this many neighbours.
_LEAST_VISIT_COST = 0.5  # In units of `Setting.cost_scale`.
# These are shares of what all visits cost, less any gain for a doubling of the length.
_NOTICEABLE = 0.001
_DOUBLING_COSTS = 0.02


@dataclass(frozen=True)
class Lengths:
    """For each number of patterns, from 1 on, roughly what a cycle of that length must lose."""

    losses: Float[np.ndarray, " lengths"]  # As a share of what visits cost.

    @classmethod
    def of(cls, setting: Setting) -> Self:
        """Judge every length that there is room for."""
        network = setting.network
        by_horizon = np.argsort(network.sites["horizon"][setting.sites], kind="stable")
        picks = np.linspace(0, len(by_horizon) - 1, min(len(by_horizon), _SAMPLE)).astype(int)
        sites = setting.sites[by_horizon[picks]]
        moves = sites[:, None], network.near[sites, :_NEAR]
        prices = network.cost[moves] + setting.time_price * network.time[moves]
        prices = np.maximum(prices.mean(axis=1), _LEAST_VISIT_COST * setting.cost_scale)
        days = len(setting.crews) * np.arange(1, setting.most_patterns + 1)
        profits = np.zeros((len(sites), len(days)))
        _profits_alone(network, sites, prices, empty_offers(days[-1]), profits)
        rates = profits.sum(axis=0) / days
        spending = (prices / network.sites["horizon"][sites]).sum()
        return cls((rates.max() - rates) / spending)

    def safest(self) -> int:
        """A length that loses little and is short enough to be searched well in little time."""
        doublings = np.log2(np.arange(1, len(self.losses) + 1))
        return int(np.argmin(self.losses + _DOUBLING_COSTS * doublings)) + 1

    def promising(self) -> list[int]:
        """All lengths, the most promising first."""
        doublings = np.log2(np.arange(1, len(self.losses) + 1))
        merits = self.losses + _DOUBLING_COSTS * doublings
        return (np.argsort(merits, kind="stable") + 1).tolist()

    def is_gain(self, patterns: int) -> bool:
        """Whether a length promises more than any that it is a repetition of."""
        divisors = [k for k in range(1, patterns) if patterns % k == 0]
        return all(self.losses[k - 1] - self.losses[patterns - 1] > _NOTICEABLE for k in divisors)

    def extension(self, patterns: int) -> int | None:
        """The most promising multiple of a length, if one promises more."""
        multiples = (k for k in self.promising() if k > patterns and k % patterns == 0)
        return next(filter(self.is_gain, multiples), None)


@kernel
def _profits_alone(
    network: Network,
    sites: Int[np.ndarray, " sites"],
    prices: Float[np.ndarray, " sites"],
    offers: Offers,
    profits: Float[np.ndarray, "sites lengths"],
) -> None:
    pattern_days = network.is_allowed.shape[1]
    for i in range(len(sites)):
        node, phases = sites[i], 0
        is_allowed = network.is_allowed[node]
        for first in range(pattern_days):
            if not is_allowed[first] or (phases := phases + 1) > _PHASES:
                continue
            count = 0
            for day in range(profits.shape[1] * pattern_days + 1):
                if is_allowed[(first + day) % pattern_days]:
                    offers[count].day, offers[count].price = day, prices[i]
                    count += 1
            chain(offers, np.int64(0), count - 1, network.gains[node], network.sites[node].horizon)
            for j in range(1, count):
                if offers[j].day % pattern_days == 0:
                    length = offers[j].day // pattern_days - 1
                    profits[i, length] = max(profits[i, length], offers[j].profit)
