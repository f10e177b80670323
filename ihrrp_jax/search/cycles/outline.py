"""Which periods are worth a try, and how often each node would be visited in them.

Routing is left out: every visit takes its node's typical move, and time is shared by a price.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.runtime.curves import Curves
from ihrrp_jax.search.cycles.network import LEAVING, Network

MOST_STOPS = 20_000
_TYPICAL_NEIGHBOURS = 4
_PRICE_STEPS = 30
_PRICE_RANGE = 1e-12
_BASE_GAPS = 12
_MULTIPLES = (1, 2, 3, 4, 5, 6, 8, 10, 12)
_PERIOD_RANGE = (1 / 3, 6)  # In units of the longest gap that a node wants.
_MOST_PERIODS = 48
_NEARLY = 0.01
_NEGLIGIBLE = 1e-6
_SHORTENINGS = (1, 4, 16, 64, 256)  # Of the longest period that can be held.
_TEMPERATURE_PER_MOVE = 0.25  # Of what a typical move costs in money and time.


@dataclass(frozen=True)
class Outline:
    """A period, and a number of visits for each node of a region."""

    nodes: Int[np.ndarray, " members"]
    visits: Int[np.ndarray, " members"]
    period: int
    promise: float  # The value, if every visit took a typical move and were evenly spaced.
    temperature: float  # A first guess at where annealing should start.
    is_in_order: bool = False  # Whether the nodes are in the order of a short tour.

    @property
    def stops(self) -> int:
        """The number of visits in all."""
        return int(self.visits.sum())


def outlines_of(
    network: Network, curves: Curves, regions: list[Int[np.ndarray, " _members"]], slopes: float
) -> list[Outline]:
    """Outlines for every region, led by the shortest that promises nearly as much as any."""
    outlines = [each for nodes in regions for each in _Region(network, curves, nodes).outlines()]
    best = max(outline.promise for outline in outlines)
    enough = best - _NEARLY * abs(best + slopes)
    return sorted(outlines, key=lambda outline: (outline.promise < enough, outline.stops))


class _Region:
    """Nodes that one cycle can join."""

    def __init__(self, network: Network, curves: Curves, nodes: Int[np.ndarray, " n"]) -> None:
        self.nodes, self.wait_cost = nodes, network.wait_cost
        width = min(_TYPICAL_NEIGHBOURS, len(nodes) - 1)
        near = network.nearest[LEAVING, nodes, :width] if width else nodes[:, None]
        self.leg_time = network.distance[nodes[:, None], near].mean(axis=1)
        move_cost = network.cost[nodes[:, None], near].mean(axis=1)
        self.leg_cost = move_cost - self.wait_cost * self.leg_time
        pieces = [slice(curves.first[v], curves.first[v + 1]) for v in nodes]
        self.corners = [(curves.start[piece], curves.height[piece]) for piece in pieces]
        self.time_price, self.best_gap = self._share_time()
        typical_move = np.mean(np.abs(move_cost) + self.time_price * self.leg_time)
        # Where time seems free, lateness sets the scale: the payoff's rise over one move.
        lateness = np.median([np.abs(curves.rise[piece]).max() for piece in pieces])
        lateness *= self.leg_time.mean()
        scale = typical_move if typical_move > _NEGLIGIBLE * lateness else lateness
        self.temperature = _TEMPERATURE_PER_MOVE * float(scale) or 1.0

    def _share_time(self) -> tuple[float, Float[np.ndarray, " members"]]:
        """The price of time at which the visits fit, and each node's best gap at that price."""
        tried = [
            np.maximum(at, leg) for (at, _), leg in zip(self.corners, self.leg_time, strict=True)
        ]
        pays = [np.interp(at, *corner) for at, corner in zip(tried, self.corners, strict=True)]
        gaps, owner = np.concatenate(tried), np.repeat(np.arange(len(tried)), [*map(len, tried)])
        firsts = np.searchsorted(owner, np.arange(len(tried)))
        rate = (np.concatenate(pays) - self.leg_cost[owner]) / gaps
        load = self.leg_time[owner] / gaps

        def best_gaps(price: float) -> np.ndarray:
            net = rate - price * load
            best = np.maximum.reduceat(net, firsts)
            longest = np.maximum.reduceat(np.where(net >= best[owner], gaps, 0), firsts)
            return np.where(best > 0, longest, np.inf)

        high = max(float((rate / load).max()), 0.0)
        low = high * _PRICE_RANGE
        for _ in range(_PRICE_STEPS):
            middle = np.sqrt(low * high)
            fits = (self.leg_time / best_gaps(middle)).sum() <= 1
            low, high = (low, middle) if fits else (middle, high)
        low *= 1 - _NEGLIGIBLE  # Err towards too many nodes, which the search drops easily.
        return low, best_gaps(low)

    def outlines(self) -> list[Outline]:
        """Outlines for the periods that suit the nodes' best gaps."""
        wanted = self.best_gap[np.isfinite(self.best_gap)]
        if not len(wanted):
            wanted = np.array([max(at[-1] for at, _ in self.corners) + self.leg_time.sum()])
        bases = np.quantile(wanted, np.linspace(0, 1, _BASE_GAPS), method="nearest")
        periods = np.unique(np.ceil(np.outer(bases, _MULTIPLES)))
        shortest, longest = wanted.max() * np.array(_PERIOD_RANGE)
        periods = np.minimum(periods[(periods >= shortest) & (periods <= longest)], MAX_TIME)
        # One node that wants a very long gap must not crowd out the cycles that can be held.
        affordable = MOST_STOPS / 2 / (1 / wanted).sum()
        if periods[0] > affordable:
            periods = np.unique(np.ceil(affordable / np.array(_SHORTENINGS)))
        visits, promise = self._visits(periods)
        fitting = np.flatnonzero((visits.sum(axis=1) <= MOST_STOPS) | (periods == periods[0]))
        chosen = fitting[np.argsort(-promise[fitting], kind="stable")[:_MOST_PERIODS]]
        return [
            Outline(self.nodes, visits[i], int(periods[i]), float(promise[i]), self.temperature)
            for i in np.sort(chosen)
        ]

    def _visits(
        self, periods: Float[np.ndarray, " periods"]
    ) -> tuple[Int[np.ndarray, "periods members"], Float[np.ndarray, " periods"]]:
        visits = np.zeros((len(periods), len(self.nodes)), dtype=np.int64)
        promise = np.full(len(periods), self.time_price - self.wait_cost)
        price = self.leg_cost + self.time_price * self.leg_time
        for i in np.flatnonzero(np.isfinite(self.best_gap)):
            counts = np.maximum(np.floor(periods / self.best_gap[i]) + np.array([[0], [1]]), 1)
            rates = counts * (np.interp(periods / counts, *self.corners[i]) - price[i]) / periods
            best = rates.max(axis=0)
            visits[:, i] = np.where(best > 0, np.where(rates[0] >= rates[1], *counts), 0)
            promise += np.maximum(best, 0)
        return visits, promise
