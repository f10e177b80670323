"""Starting cycles built directly from an outline."""

import math

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.search.cycles.annealer import Solution
from ihrrp_jax.search.cycles.network import LEAVING, Network
from ihrrp_jax.search.cycles.outline import Outline

_TURNS_PER_ROOT = 0.4  # At most, by the root of the nodes. More balance laps; fewer shorten moves.
_LARGE_CLASS = 20  # Nodes with as many visits, from which they are spread over the laps by work.
_MOST_EARLY = 0.02  # Of the period. Gaps vary a little, and lateness costs more than earliness.
_FITTING_ROUNDS = 2
_WAITING_ON_THE_WAY = (0.2, 0.7)  # Shares of the spare time. Rests at the depot save trips.
_BUSY_QUANTILE = 0.9  # The few busier nodes, such as a depot, go in wherever they are due.
_LAPS_PER_VISIT = (1, 2, 2, 3)
_TOLERATED_OVERRUN = 1.25


def build(
    outline: Outline,
    network: Network,
    is_held: Bool[np.ndarray, " nodes"],
    rng: np.random.Generator,
) -> Solution:
    """A random cycle to an outline, which also visits the held nodes of its region."""
    visits = np.maximum(outline.visits, is_held[outline.nodes])
    if not visits.any():
        visits[rng.integers(len(visits))] = 1
    while True:
        stops, waits = _laps(outline, visits, is_held, network, rng)
        slack = outline.period - int(network.time[stops, np.roll(stops, -1)].sum())
        # Far too long a cycle would settle on a multiple of the period: thin out its busiest nodes.
        optional = np.where(is_held[outline.nodes], 0, visits)
        fits = outline.period - slack <= _TOLERATED_OVERRUN * outline.period
        if fits or not network.has_waits or optional.max() <= 1 or np.count_nonzero(visits) == 1:
            waits = _spread(slack, stops, int(visits.max()), network) if waits is None else waits
            return np.stack([stops, waits], axis=1)
        visits = np.where(2 * optional > optional.max(), visits // 2, visits)


def single_lap(order: Int[np.ndarray, " n"], period: int, network: Network) -> Solution:
    """A cycle through some nodes, with waits that make up a period where they are allowed."""
    stops, _ = _joined(order, network)
    slack = period - int(network.time[stops, np.roll(stops, -1)].sum())
    return np.stack([stops, _spread(slack, stops, 1, network)], axis=1)


def _laps(
    outline: Outline,
    visits: Int[np.ndarray, " members"],
    is_held: Bool[np.ndarray, " nodes"],
    network: Network,
    rng: np.random.Generator,
) -> tuple[Int[np.ndarray, " stops"], Int[np.ndarray, " stops"] | None]:
    """Laps of one tour, each with the nodes that are then due. With a depot, also their waits."""
    nodes, visits = outline.nodes[visits > 0], visits[visits > 0]
    if not outline.is_in_order:
        order = greedy_tour(network.distance[np.ix_(nodes, nodes)], rng)
        nodes, visits = nodes[order], visits[order]
    elif is_held[nodes[visits.argmax()]]:  # Laps begin at the depot.
        nodes, visits = np.roll([nodes, visits], -visits.argmax(), axis=1)
    busy = int(np.quantile(visits, _BUSY_QUANTILE, method="lower"))
    laps = busy * int(rng.choice(_LAPS_PER_VISIT)) if busy > 1 else 1
    place = np.arange(len(nodes)) / len(nodes)
    phase = _phases(place, visits, network.distance[nodes, np.roll(nodes, -1)], rng)
    owner = np.repeat(np.arange(len(nodes)), visits)
    turn = np.arange(len(owner)) - np.repeat(np.cumsum(visits) - visits, visits)
    due = (turn + phase[owner]) / visits[owner]
    due = np.where(visits[owner] <= laps, (np.floor(due * laps) + place[owner]) / laps, due)
    by_due, depot = np.argsort(due, kind="stable"), nodes[visits.argmax()]
    stops = nodes[owner[by_due]]
    if not (outline.is_in_order and is_held[depot] and visits.max() > laps):
        return _joined(stops, network)[0], None
    period = outline.period * (1 - _MOST_EARLY * rng.random())
    by_lap = np.split(stops, np.searchsorted(due[by_due], np.arange(1, laps) / laps))
    lists = [lap[lap != depot].tolist() for lap in by_lap]
    longest, share = outline.period // visits.max(), rng.uniform(*_WAITING_ON_THE_WAY)
    return tuple(_timed(lists, depot, longest, period, share, network).T)


def _phases(
    place: np.ndarray, visits: np.ndarray, work: np.ndarray, rng: np.random.Generator
) -> Float[np.ndarray, " n"]:
    """When in its first gap each node is due. Neighbours are due together, and laps are alike."""
    share = place.copy()
    for count in np.flatnonzero(np.bincount(visits) >= _LARGE_CLASS):
        own = work[visits == count]
        share[visits == count] = (np.cumsum(own) - own / 2) / own.sum()
    turns = rng.integers(1, max(round(_TURNS_PER_ROOT * len(place) ** 0.5), 2) + 1)
    return (share * turns + rng.random()) % 1


def _trips(
    laps: list[list[int]], depot: int, longest: int, lap_time: float, wait: float, network: Network
) -> list[list[int]]:
    """The stops and their waits. Each lap starts on time from the depot, and returns when due."""
    distance, stops, clock, owed = network.distance.item, [], 0, 0.0
    for number, lap in enumerate(laps, start=1):
        last, left = depot, -math.inf
        for node in lap:
            whole, owed = divmod(owed + wait, 1)
            if clock + distance(last, node) + whole + distance(node, depot) > left + longest:
                last, left = depot, (clock := clock + distance(last, depot) * (last != depot))
                stops.append([depot, 0])
            clock, last = clock + distance(last, node) + whole, node
            stops.append([node, int(whole)])
        clock += distance(last, depot) * (last != depot)
        while network.can_wait[depot, depot] and (
            rest := min(int(number * lap_time - clock), longest)
        ) >= distance(depot, depot):
            stops.append([depot, rest - distance(depot, depot)])
            clock += rest
    return stops


def _timed(
    laps: list[list[int]], depot: int, longest: int, period: float, share: float, network: Network
) -> Solution:
    """Trips that spend a share of their spare time on the way, and the rest at the depot."""
    wait, count = 0.0, sum(map(len, laps))
    share = share if network.can_wait[depot, depot] else 1.0
    for _ in range(_FITTING_ROUNDS):  # Waits make for more trips, which take some of their time.
        stops = np.array(_trips(laps, depot, longest, 0, wait, network))[:, 0]
        slack = period - network.distance[stops, np.roll(stops, -1)].sum()
        wait = share * max(slack / count, 0.0) * network.has_waits
    stops, waits = np.array(_trips(laps, depot, longest, period / len(laps), wait, network)).T
    cycle, places = _joined(stops, network)
    waits = np.bincount(places, waits, len(cycle)).astype(np.int64)
    return np.stack([cycle, waits * network.can_wait[cycle, np.roll(cycle, -1)]], axis=1)


def _spread(
    slack: int, stops: Int[np.ndarray, " stops"], count: int, network: Network
) -> Int[np.ndarray, " stops"]:
    """Waits that add up to `slack`, in about `count` evenly spaced places."""
    waits = np.zeros(len(stops), dtype=np.int64)
    waitable = np.flatnonzero(network.can_wait[stops, np.roll(stops, -1)])
    if slack > 0 and len(waitable):
        spots = waitable[:: max(len(waitable) // count, 1)]
        quanta = np.diff(np.linspace(0, slack // network.quantum, len(spots) + 1).round())
        waits[spots] = quanta * network.quantum
        waits[spots[0]] += slack % network.quantum
    return waits


def with_nodes(
    solution: Solution, network: Network, is_wanted: Bool[np.ndarray, " nodes"]
) -> Solution:
    """The solution with each wanted node that it lacks at its quickest insertion, if it has one."""
    for node in np.setdiff1d(np.flatnonzero(is_wanted), solution[:, 0]):
        sources, targets = solution[:, 0], np.roll(solution[:, 0], -1)
        there, back = network.time[sources, node], network.time[node, targets]
        spots = np.flatnonzero((there != NO_MOVE) & (back != NO_MOVE))
        if len(spots):
            spot = spots[np.argmin((there + back - network.time[sources, targets])[spots])]
            solution = np.insert(solution, spot + 1, [node, 0], axis=0)
            solution[spot, 1] *= network.can_wait[sources[spot], node]
    return solution


def greedy_tour(distance: Real[np.ndarray, "n n"], rng: np.random.Generator) -> list[int]:
    """From a random node, always on to the nearest one that is left."""
    tour, barred = [int(rng.integers(len(distance)))], np.zeros(len(distance))
    for _ in range(len(distance) - 1):
        barred[tour[-1]] = np.inf
        tour.append(int(np.argmin(distance[tour[-1]] + barred)))
    return tour


def _joined(
    wanted: Int[np.ndarray, " stops"], network: Network
) -> tuple[Int[np.ndarray, " more"], Int[np.ndarray, " stops"]]:
    """A cycle through the wanted stops, with detours for missing moves, and their places in it."""
    if (network.time[wanted, np.roll(wanted, -1)] != NO_MOVE).all():
        return wanted, np.arange(len(wanted))
    targets = [*wanted.tolist(), int(wanted[0])]
    if (wanted == wanted[0]).all():
        targets.insert(1, int(network.nearest[LEAVING, wanted[0], 0]))
    path, places = targets[:1], []
    for target in targets[1:]:
        places.append(len(path) - 1)
        if path[-1] == target and network.time[target, target] != NO_MOVE:
            path.append(target)
        while path[-1] != target:
            path.append(int(network.next_hop[path[-1], target]))
    return np.array(path[:-1], dtype=np.int64), np.array(places[: len(wanted)]) % (len(path) - 1)
