"""Which lengths of cycle are worth a search, judged by what each site could earn on its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.runtime.kernel import as_int, kernel
from ihrrp_jax.search.rotas.days import Gains, Steps, best_visits, empty_steps
from ihrrp_jax.search.rotas.network import Network
from ihrrp_jax.search.rotas.problem_data import ProblemData

_SAMPLE = 200  # Sites that speak for the rest.
_MOST_FIRST_DAYS = 7  # The most days of the pattern from which a site's visits are tried.
_NEAR = 4  # A visit is taken to cost as much as a move to one of this many neighbours.
_LEAST_VISIT_COST = 0.5  # In units of `ProblemData.cost_scale`.
_NOTICEABLE = 0.0005  # The least loss that is a reason for a longer cycle.
_STEP_DOUBLING_PENALTY = 0.02  # The short cycles that lead up to a long one get little time.
_LOSSIEST_STEP = 0.2  # A cycle that loses more than this teaches little about a longer one.


@dataclass(frozen=True)
class Lengths:
    """For each number of patterns, from 1 on, roughly what a cycle of that length must lose."""

    losses: Float[np.ndarray, " lengths"]  # As a share of what visits cost.

    @classmethod
    def of(cls, data: ProblemData) -> Self:
        """Judge every length that there is room for."""
        network = _without_overloads(data.network)
        by_horizon = np.argsort(network.sites["horizon"][data.sites], kind="stable")
        picks = np.linspace(0, len(by_horizon) - 1, min(len(by_horizon), _SAMPLE)).astype(int)
        sites = data.sites[by_horizon[picks]]
        prices = network.cost[sites[:, None], network.near[sites, :_NEAR]]
        prices = np.maximum(prices.mean(axis=1), _LEAST_VISIT_COST * data.cost_scale)
        days = len(data.crews) * np.arange(1, data.most_patterns + 1)
        profits = np.zeros((len(sites), len(days)))
        _profits_alone(network, sites, prices, empty_steps(days[-1]), profits)
        rates = profits.sum(axis=0) / days
        spending = (prices / network.sites["horizon"][sites]).sum()
        return cls((rates.max() - rates) / spending)

    @staticmethod
    def is_rigid(data: ProblemData) -> bool:
        """Whether each site is due in step with the pattern, and a day late costs a trip to it."""
        network, sites = data.network, data.sites[~data.network.sites["has_patterns"][data.sites]]
        gaps, base = network.sites["ideal_gap"][sites], network.crews["start"][0]
        if (len(data.crews) % gaps).any() or network.sites["full_gap"][sites].any():
            return False
        later = np.minimum(gaps + 1, network.gains.shape[1] - 1)
        loss = network.gains[sites, gaps] * later / gaps - network.gains[sites, later]
        return bool((loss > network.cost[base, sites] + network.cost[sites, base]).all())

    def ranked(self, penalty: float) -> list[int]:
        """All lengths, the most promising first, if each doubling loses `penalty` more."""
        doublings = np.log2(np.arange(1, len(self.losses) + 1))
        return (np.argsort(self.losses + penalty * doublings, kind="stable") + 1).tolist()

    def is_gain(self, patterns: int) -> bool:
        """Whether a length promises more than any that it could be a repetition of."""
        return all(self._extra_loss(k, patterns) > _NOTICEABLE for k in _divisors(patterns))

    def leading_to(self, patterns: int, *, from_one: bool) -> list[int]:
        """Lengths that lead up to this one, each a multiple of the one before."""
        steps = [patterns]
        while shorter := _divisors(steps[0]):
            step = min(
                shorter, key=lambda k: self.losses[k - 1] + _STEP_DOUBLING_PENALTY * np.log2(k)
            )
            if not from_one and self._extra_loss(step, patterns) > _LOSSIEST_STEP:
                break
            steps.insert(0, step)
        return steps

    def _extra_loss(self, shorter: int, longer: int) -> float:
        return float(self.losses[shorter - 1] - self.losses[longer - 1])


def _without_overloads(network: Network) -> Network:
    """Rule out the gaps before its period after which a site's load fits no van."""
    sites, gaps = network.sites, np.arange(network.gains.shape[1])
    outgrows = (sites["full_gap"] > 0) & (sites["usual_gap"] < sites["ideal_gap"])
    is_too_long = outgrows[:, None] & (gaps > sites["usual_gap"][:, None])
    return network._replace(gains=np.where(is_too_long, -np.inf, network.gains))


def _divisors(number: int) -> list[int]:
    return [k for k in range(1, number) if number % k == 0]


@kernel
def _profits_alone(
    network: Network,
    sites: Int[np.ndarray, " sites"],
    prices: Float[np.ndarray, " sites"],
    steps: Steps,
    profits: Float[np.ndarray, "sites lengths"],
) -> None:
    pattern_days = len(network.hours)
    for i in range(len(sites)):
        node, tried = sites[i], 0
        hours, gains = (
            network.hours[:, node],
            Gains(network.gains, node, network.sites[node].horizon),
        )
        if network.sites[node].has_patterns:  # It earns the same in any length.
            continue
        for first in range(pattern_days):
            if not hours[first].is_allowed or (tried := tried + 1) > _MOST_FIRST_DAYS:
                continue
            count = 0
            for day in range(profits.shape[1] * pattern_days + 1):
                if hours[(first + day) % pattern_days].is_allowed:
                    steps[count].day, steps[count].price, steps[count].row = day, prices[i], node
                    count += 1
            best_visits(steps, as_int(0), count - 1, gains, as_int(0))
            for j in range(1, count):
                if steps[j].day % pattern_days == 0:
                    length = steps[j].day // pattern_days - 1
                    profits[i, length] = max(profits[i, length], steps[j].profit)
