"""Starting cycles built directly: choose a period, each node's number of visits, and an order."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.search.curves import Curves
from ihrrp_jax.search.cycle.anneal import Route
from ihrrp_jax.search.cycle.network import LEAVING, Network

MOST_STOPS = 20_000
_TYPICAL_NEIGHBOURS = 4
_PRICE_STEPS = 30
_MULTIPLES = (1, 2, 3, 4, 5, 6, 8, 10, 12)
_MOST_PERIODS = 48
_NEARLY_AS_GOOD = 1.0


@dataclass(frozen=True)
class Outline:
    """A period and a number of visits for each node of a region, before any routing."""

    nodes: Int[np.ndarray, " members"]
    visits: Int[np.ndarray, " members"]
    period: int
    promise: float  # The value, if every visit took a typical move and were evenly spaced.
    temperature: float  # A first guess, from what a typical move costs.


class Region:
    """Nodes that one cycle can join, with what a visit typically takes and costs."""

    def __init__(self, network: Network, curves: Curves, nodes: Int[np.ndarray, " members"]):
        self.network, self.nodes = network, nodes
        width = min(_TYPICAL_NEIGHBOURS, len(nodes) - 1)
        near = network.nearest[LEAVING, nodes, :width] if width else nodes[:, None]
        self.leg_time = network.distance[nodes[:, None], near].mean(axis=1)
        self.leg_cost = network.cost[nodes[:, None], near].mean(axis=1)
        self.leg_cost -= network.wait_cost * self.leg_time
        pieces = [slice(curves.first[v], curves.first[v + 1]) for v in nodes]
        self.corners = [(curves.start[piece], curves.height[piece]) for piece in pieces]
        self.time_price, self.best_gap = self._share_time()

    def _share_time(self) -> tuple[float, Float[np.ndarray, " members"]]:
        """The price of time at which the visits fit, and each node's best gap at that price."""
        gaps = np.concatenate([start for start, _ in self.corners]).astype(float)
        owner = np.repeat(np.arange(len(self.nodes)), [len(start) for start, _ in self.corners])
        firsts = np.searchsorted(owner, np.arange(len(self.nodes)))
        gaps = np.maximum(gaps, self.leg_time[owner])
        pays = np.concatenate(
            [
                np.interp(at, *corner)
                for at, corner in zip(np.split(gaps, firsts[1:]), self.corners, strict=True)
            ]
        )
        rate, load = (pays - self.leg_cost[owner]) / gaps, self.leg_time[owner] / gaps

        def best_gaps(price: float) -> np.ndarray:
            net = rate - price * load
            best = np.maximum.reduceat(net, firsts)
            longest = np.maximum.reduceat(np.where(net >= best[owner], gaps, 0), firsts)
            return np.where(best > 0, longest, np.inf)

        high = max(float((rate / load).max()), 1e-300)
        low = high * 1e-12
        for _ in range(_PRICE_STEPS):
            middle = np.sqrt(low) * np.sqrt(high)
            fits = (self.leg_time / best_gaps(middle)).sum() <= 1
            low, high = (low, middle) if fits else (middle, high)
        # The lower price errs towards too many nodes, which the search drops easily.
        return low, best_gaps(low)

    def outlines(self) -> list[Outline]:
        """Outlines for the periods that suit the nodes' best gaps, shortest first."""
        wanted = self.best_gap[np.isfinite(self.best_gap)]
        if not len(wanted):
            wanted = np.array([max(start[-1] for start, _ in self.corners) + self.leg_time.sum()])
        bases = np.unique(np.quantile(wanted, np.linspace(0, 1, 12), method="nearest"))
        periods = np.unique(np.ceil(np.outer(bases, _MULTIPLES)))
        periods = periods[(periods >= bases[-1] / 3) & (periods <= 6 * bases[-1])]
        periods = np.minimum(periods, MAX_TIME)
        visits, net = self._visits(periods)
        order = np.argsort(-net, kind="stable")
        order = order[visits[order].sum(axis=1) <= MOST_STOPS] if len(order) > 1 else order
        if not len(order):
            order, visits = (
                np.array([0]),
                np.ceil(visits * MOST_STOPS / visits[0].sum()).astype(int),
            )
        chosen = np.sort(order[:_MOST_PERIODS])
        return [
            Outline(self.nodes, visits[i], int(periods[i]), float(net[i]), self._temperature())
            for i in chosen
        ]

    def _temperature(self) -> float:
        typical_move = np.mean(np.abs(self.leg_cost) + self.time_price * self.leg_time)
        typical_pay = np.median([np.ptp(height) for _, height in self.corners])
        return float(max(typical_move / 4, typical_pay * 1e-3)) or 1.0

    def _visits(self, periods: Float[np.ndarray, " periods"]) -> tuple[np.ndarray, np.ndarray]:
        visits = np.zeros((len(periods), len(self.nodes)), dtype=np.int64)
        net = np.full(len(periods), self.time_price - self.network.wait_cost)
        price = self.leg_cost + self.time_price * self.leg_time
        for i in np.flatnonzero(np.isfinite(self.best_gap)):
            counts = np.maximum(np.floor(periods / self.best_gap[i]) + [[0], [1]], 1)
            rates = counts * (np.interp(periods / counts, *self.corners[i]) - price[i]) / periods
            best = rates.max(axis=0)
            visits[:, i] = np.where(best > 0, np.where(rates[0] >= rates[1], *counts), 0)
            net += np.maximum(best, 0)
        return visits, net


def outlines_of(
    network: Network, curves: Curves, regions: list[Int[np.ndarray, " members"]]
) -> list[Outline]:
    """Outlines for every region, led by a short one that promises nearly as much as any."""
    outlines = [each for nodes in regions for each in Region(network, curves, nodes).outlines()]
    promises = np.array([outline.promise for outline in outlines])
    good_enough = promises.max() - _NEARLY_AS_GOOD * (promises.max() - np.median(promises))
    return sorted(
        outlines,
        key=lambda each: (each.promise < good_enough - 1e-9 * abs(good_enough), each.visits.sum()),
    )


def build(
    outline: Outline,
    network: Network,
    is_held: Bool[np.ndarray, " nodes"],
    rng: np.random.Generator,
) -> Route:
    """A random cycle to an outline: laps of one tour, each with the nodes that are then due."""
    is_visited = (outline.visits > 0) | is_held[outline.nodes]
    if not is_visited.any():
        is_visited[rng.integers(len(is_visited))] = True
    nodes, visits = outline.nodes[is_visited], np.maximum(outline.visits[is_visited], 1)
    order = _greedy_tour(network.distance[np.ix_(nodes, nodes)], rng)
    nodes, visits = nodes[order], visits[order]
    place = np.arange(len(nodes)) / len(nodes)
    laps = int(rng.choice(visits)) * int(rng.integers(1, 3)) if visits.max() > 1 else 1
    phase = (place * rng.integers(1, 4) + rng.random()) % 1
    owner = np.repeat(np.arange(len(nodes)), visits)
    turn = np.arange(len(owner)) - np.repeat(np.cumsum(visits) - visits, visits)
    due = (turn + phase[owner]) / visits[owner]
    on_lap = (np.floor(due * laps) + place[owner]) / laps
    due = np.where(visits[owner] <= laps, on_lap, due)
    stops = joined(nodes[owner[np.argsort(due, kind="stable")]], network)
    targets = np.roll(stops, -1)
    slack = outline.period - network.time[stops, targets].sum()
    waits = np.zeros(len(stops), dtype=np.int64)
    waitable = np.flatnonzero(network.can_wait[stops, targets])
    if slack > 0 and len(waitable):
        spots = waitable[:: max(len(waitable) // int(visits.max()), 1)]
        waits[spots] = np.diff(np.linspace(0, slack, len(spots) + 1).round())
    return np.stack([stops, waits], axis=1)


def with_nodes(route: Route, network: Network, is_wanted: Bool[np.ndarray, " nodes"]) -> Route:
    """The route with each wanted node that it lacks put in where that takes least, if it fits."""
    for node in np.setdiff1d(np.flatnonzero(is_wanted), route[:, 0]):
        sources, targets = route[:, 0], np.roll(route[:, 0], -1)
        there, back = network.time[sources, node], network.time[node, targets]
        spots = np.flatnonzero((there != NO_MOVE) & (back != NO_MOVE))
        if len(spots):
            spot = spots[np.argmin((there + back - network.time[sources, targets])[spots])]
            route = np.insert(route, spot + 1, [node, 0], axis=0)
            route[spot, 1] *= network.can_wait[sources[spot], node]
    return route


def _greedy_tour(distance: Int[np.ndarray, "n n"], rng: np.random.Generator) -> list[int]:
    tour, barred = [int(rng.integers(len(distance)))], np.zeros(len(distance))
    for _ in range(len(distance) - 1):
        barred[tour[-1]] = np.inf
        tour.append(int(np.argmin(distance[tour[-1]] + barred)))
    return tour


def joined(wanted: Int[np.ndarray, " stops"], network: Network) -> Int[np.ndarray, " more"]:
    """A cycle through the wanted stops, with detours where there is no move."""
    if (network.time[wanted, np.roll(wanted, -1)] != NO_MOVE).all():
        return wanted
    targets = [*wanted.tolist(), int(wanted[0])]
    if (wanted == wanted[0]).all():
        targets.insert(1, int(network.nearest[LEAVING, wanted[0], 0]))
    path = targets[:1]
    for target in targets[1:]:
        if path[-1] == target and network.time[target, target] != NO_MOVE:
            path.append(target)
        while path[-1] != target:
            path.append(int(network.next_hop[path[-1], target]))
    return np.array(path[:-1], dtype=np.int64)
