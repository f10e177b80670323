"""Starting cycles built directly from an outline."""

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.search.cycles.annealer import Solution
from ihrrp_jax.search.cycles.network import LEAVING, Network
from ihrrp_jax.search.cycles.outline import Outline

_MOST_PHASE_TURNS = 2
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
        stops = _laps(outline.nodes[visits > 0], visits[visits > 0], network, rng)
        slack = outline.period - int(network.time[stops, np.roll(stops, -1)].sum())
        # Far too long a cycle would settle on a multiple of the period: thin out its busiest nodes.
        optional = np.where(is_held[outline.nodes], 0, visits)
        fits = outline.period - slack <= _TOLERATED_OVERRUN * outline.period
        if fits or not network.has_waits or optional.max() <= 1 or np.count_nonzero(visits) == 1:
            return np.stack([stops, _spread(slack, stops, int(visits.max()), network)], axis=1)
        visits = np.where(2 * optional > optional.max(), visits // 2, visits)


def _laps(
    nodes: Int[np.ndarray, " n"],
    visits: Int[np.ndarray, " n"],
    network: Network,
    rng: np.random.Generator,
) -> Int[np.ndarray, " stops"]:
    """Laps of one tour, each with the nodes that are then due. Neighbours are due together."""
    order = _greedy_tour(network.distance[np.ix_(nodes, nodes)], rng)
    nodes, visits = nodes[order], visits[order]
    place = np.arange(len(nodes)) / len(nodes)
    busy = int(np.quantile(visits, _BUSY_QUANTILE, method="lower"))
    laps = busy * int(rng.choice(_LAPS_PER_VISIT)) if busy > 1 else 1
    phase = (place * rng.integers(1, _MOST_PHASE_TURNS + 1) + rng.random()) % 1
    owner = np.repeat(np.arange(len(nodes)), visits)
    turn = np.arange(len(owner)) - np.repeat(np.cumsum(visits) - visits, visits)
    due = (turn + phase[owner]) / visits[owner]
    due = np.where(visits[owner] <= laps, (np.floor(due * laps) + place[owner]) / laps, due)
    return _joined(nodes[owner[np.argsort(due, kind="stable")]], network)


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


def _greedy_tour(distance: Int[np.ndarray, "n n"], rng: np.random.Generator) -> list[int]:
    tour, barred = [int(rng.integers(len(distance)))], np.zeros(len(distance))
    for _ in range(len(distance) - 1):
        barred[tour[-1]] = np.inf
        tour.append(int(np.argmin(distance[tour[-1]] + barred)))
    return tour


def _joined(wanted: Int[np.ndarray, " stops"], network: Network) -> Int[np.ndarray, " more"]:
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
