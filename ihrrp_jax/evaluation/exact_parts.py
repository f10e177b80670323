"""The parts of a strategy's exact value, in Numba, for one bottom component in NumPy's arrays.

Its moves are a list in order of origin. These kernels compile once for all shapes.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from ihrrp_jax.model.payoff_arrays import PayoffArrays
from ihrrp_jax.rfm.chain import Chain
from ihrrp_jax.rfm.fronts import front_of
from ihrrp_jax.runtime.kernel import inner, kernel

_BATCH_CELLS = 2**25
_WIDEST_BATCH = 32
_TINY = 1e-290  # Smaller numbers become 0, since processors are slow on the very smallest.


class ScanMoves(NamedTuple):
    """The moves of a chain, in order of origin."""

    first: Int[np.ndarray, " states+1"]  # State i has moves `first[i]` to `first[i + 1] - 1`.
    target: Int[np.ndarray, " moves"]
    probability: Float[np.ndarray, " moves"]
    time: Int[np.ndarray, " moves"]
    linger: Float[np.ndarray, " moves"]


class _NextVisits(NamedTuple):
    """What the next visit to each node of a batch is worth."""

    is_own: Bool[np.ndarray, "states batch"]
    by_age: Float[np.ndarray, "ages batch"]
    beyond: Float[np.ndarray, "states batch"]  # On reaching a state at the last age, or later.
    rate: float  # And for each time unit past that age.


def shares(
    chain: Chain, groups: Int[np.ndarray, " states"] | None = None
) -> Float[np.ndarray, " states"]:
    """The invariant distribution, by the elimination of `rfm.sparse_markov`.

    With `groups`, each state's share is of its group's visits, however rare those are.
    """
    front = front_of(chain.moves)
    leaving, entering = np.zeros((2, len(front.order), front.width))
    for rows, is_here in ((leaving, front.is_leaving), (entering, front.is_entering)):
        np.add.at(rows, (front.step, front.other_slot), chain.probability * is_here)
    log_shares = _log_shares(front.slot, leaving, entering)[front.rank]
    groups = np.zeros(len(log_shares), int) if groups is None else groups
    np.maximum.at(peaks := np.full(groups.max() + 1, -np.inf), groups, log_shares)
    weights = np.exp(log_shares - peaks[groups])
    return weights / np.bincount(groups, weights)[groups]


def expected_gains(
    chain: Chain, nodes: Int[np.ndarray, " states"], payoffs: PayoffArrays
) -> Float[np.ndarray, " states"]:
    """From each state, the expected gain `P(t) - slope * t` of the next visit to its node."""
    moves, horizons = scan_moves(chain), payoffs.gaps[:, -1]
    gains = (payoffs.pays[:, -1] - payoffs.slopes * horizons)[nodes]
    for batch, ages in _batches(moves, set(nodes.tolist()), horizons):
        excess = [payoffs.excess(v, ages) for v in batch]
        is_own = nodes[:, None] == np.array(batch)[None, :]
        prices = _NextVisits(is_own, np.column_stack(excess), np.zeros(is_own.shape), 0.0)
        gains += (_scan(moves, prices) * is_own).sum(axis=1)
    return gains


def arrival_chances(
    moves: ScanMoves,
    is_own: Bool[np.ndarray, "states sites"],
    limits: Int[np.ndarray, " sites"],
) -> Float[np.ndarray, "states sites"]:
    """On leaving each state, the chance of arriving at each site within its limit."""
    chances = np.empty(is_own.shape)
    for batch, ages in _batches(moves, range(len(limits)), limits):
        in_time = (ages[:, None] <= limits[batch][None, :]).astype(float)
        own = np.ascontiguousarray(is_own[:, batch])
        chances[:, batch] = _scan(moves, _NextVisits(own, in_time, np.zeros(own.shape), 0.0))
    return chances


def _batches(
    moves: ScanMoves, sites: Iterable[int], horizons: Int[np.ndarray, " sites"]
) -> Iterator[tuple[list[int], Int[np.ndarray, " ages"]]]:
    """Sites of like horizons that can be scanned together, and the ages of that scan."""
    left = sorted(sites, key=lambda site: -horizons[site])
    while left:
        ages = np.arange(horizons[left[0]] + 1)
        cells = len(ages) + int(_ring_sizes(moves, ages[-1]).sum())
        width = min(max(_BATCH_CELLS // cells, 1), _WIDEST_BATCH)
        batch = [site for site in left[:width] if 2 * horizons[site] >= ages[-1]]
        yield batch, ages
        left = left[len(batch) :]


def expected_lateness(
    chain: Chain, is_own: Bool[np.ndarray, " states"], horizon: int
) -> Float[np.ndarray, " states"]:
    """From each of a node's states, by how much the next gap is expected to pass the horizon.

    Proposition 1 finds this as the difference of two numbers near 1, and a steep slope multiplies
    the rounding of that until it drowns the pay. These sums never subtract.
    """
    moves: Any = chain.moves
    onward = moves.as_sparse_matrix(chain.probability * (moves.origins != moves.targets))
    away = np.flatnonzero(~is_own)
    generator = (diags_array(onward.sum(axis=1)) - onward).tocsr()[away][:, away]
    time_to_node = np.zeros((len(is_own), 1))
    if len(away):
        time_to_node[away, 0] = spsolve(generator.tocsc(), chain.mean_time()[away])
    prices = _NextVisits(is_own.reshape(-1, 1), np.zeros((horizon + 1, 1)), time_to_node, 1.0)
    return _scan(scan_moves(chain), prices)[:, 0]


def scan_moves(chain: Chain) -> ScanMoves:
    """A chain's moves as kernels take them."""
    moves: Any = chain.moves
    linger = np.zeros(len(moves)) if chain.linger is None else np.asarray(chain.linger)
    target, time = (np.array(each, np.int64) for each in (moves.targets, chain.time))
    return ScanMoves(moves.first_leaving(), target, np.asarray(chain.probability), time, linger)


@kernel
def _log_shares(slots: np.ndarray, leaving: np.ndarray, entering: np.ndarray) -> np.ndarray:
    size, width = leaving.shape
    matrix, exits = np.zeros((width, width)), np.zeros(size)
    for step, slot in enumerate(slots):
        matrix[slot, slot] = 0
        for j in range(width):
            leaving[step, j] += matrix[slot, j]
            entering[step, j] += matrix[j, slot]
            matrix[slot, j] = matrix[j, slot] = 0
            exits[step] += leaving[step, j]
        exits[step] = max(exits[step], 5e-324)
        for j in range(width):
            leaving[step, j] /= exits[step]
        for i in range(width):
            if entering[step, i] > 0:
                for j in range(width):
                    matrix[i, j] += entering[step, i] * leaving[step, j]
    logs, by_slot = np.zeros(size), np.zeros(width)
    for step in range(size - 2, -1, -1):
        inflow = -np.inf  # Logarithms, as shares can differ by more than a float holds.
        for i in range(width):
            if entering[step, i] > 0:
                inflow = np.logaddexp(inflow, by_slot[i] + np.log(entering[step, i]))
        logs[step] = by_slot[slots[step]] = inflow - np.log(exits[step])
    return logs


@kernel
def _ring_sizes(moves: ScanMoves, last: int) -> np.ndarray:
    """For each state, how many ages of its worth the moves into it need: a power of two."""
    sizes = np.ones(len(moves.first) - 1, np.int64)
    for i, target in enumerate(moves.target):
        while sizes[target] <= moves.time[i] <= last:
            sizes[target] *= 2
    return sizes


def _scan(moves: ScanMoves, prices: _NextVisits) -> np.ndarray:
    """Go down the ages, as `rfm.passage` does. Returns the worth of leaving at age 0."""
    return _scan_rings(moves, prices, _ring_sizes(moves, len(prices.by_age) - 1) - 1)


@kernel
def _scan_rings(moves: ScanMoves, prices: _NextVisits, masks: np.ndarray) -> np.ndarray:
    (size, width), last = prices.is_own.shape, len(prices.by_age) - 1
    firsts = size + np.cumsum(masks + 1) - masks - 1
    worth = np.empty((2 * size + masks.sum(), width))  # What lies beyond, and then the rings.
    worth[:size] = prices.beyond
    by_move = np.empty((len(moves.target), width))
    for i, target in enumerate(moves.target):
        overdue = 1 + moves.time[i] + moves.linger[i]
        by_move[i] = prices.beyond[target] + prices.rate * overdue
    for age in range(last, -1, -1):
        _scan_age(moves, prices, age, (firsts, masks), worth, by_move)
    return worth[firsts]


@inner
def _scan_age(
    moves: ScanMoves,
    prices: _NextVisits,
    age: int,
    rings: tuple[np.ndarray, np.ndarray],
    worth: np.ndarray,
    by_move: np.ndarray,
) -> None:
    (firsts, masks), last = rings, len(prices.by_age) - 1
    for state in range(len(firsts)):
        total = worth[firsts[state] + (age & masks[state])]
        for u in range(len(total)):
            total[u] = 0
        for i in range(moves.first[state], moves.first[state + 1]):
            arrival, target = age + moves.time[i], moves.target[i]
            ahead = worth[firsts[target] + (arrival & masks[target]) if arrival <= last else target]
            late, chance = prices.rate * max(arrival - last, 0), moves.probability[i]
            if moves.linger[i]:
                linger, waiting = moves.linger[i], by_move[i]
                for u in range(len(total)):
                    mean = (ahead[u] + late + linger * waiting[u]) / (1 + linger)
                    waiting[u] = mean = mean if abs(mean) > _TINY else 0.0
                    total[u] += chance * mean
            else:
                for u in range(len(total)):
                    total[u] += chance * (ahead[u] + late)
        is_own, pays = prices.is_own[state], prices.by_age[age]
        for u in range(len(total)):
            mean = total[u] if abs(total[u]) > _TINY else 0.0
            total[u] = pays[u] if is_own[u] and age > 0 else mean
