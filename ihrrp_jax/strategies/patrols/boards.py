"""Drafts as padded arrays, with times in ticks that are as fine as there is time for."""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from ihrrp_jax.strategies.patrols.ascent import Board, Earnings, SiteBatches
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft
from ihrrp_jax.strategies.patrols.goal import Goal
from ihrrp_jax.strategies.patrols.ground import Ground

_WIDTHS = (8, 16, 24, 32, 40)  # Of a batch. XLA is three times as slow between multiples of 8.
_NARROW, _ROW_COST = 24, 4  # The latter is in sites.
_CACHED_CELLS, _MOST_CELLS = 2**20, 2**25  # Ages times states times the sites of a batch.
_FINEST, _COARSEST = 1 / 12, 1 / 2  # Ticks, as shares of a typical move.
_FEWEST_AGES, _AMPLE_AGES = 100, 400  # For the shortest horizon.
_MOST_LAPS, _MOST_SHORTEST = 4, 16  # Training cuts an attack time to the larger of these.
_ROUNDING = 0.29  # The standard deviation of the error in rounding to a whole number.


class BoardSize(NamedTuple):
    """What a compiled program has room for."""

    states: int
    moves: int

    @classmethod
    def holding(cls, states: float, moves: float) -> "BoardSize":
        """Rounded up a little, so that a program can be used again."""
        return cls(*(math.ceil(2 ** (math.ceil(4 * math.log2(n)) / 4)) for n in (states, moves)))


class _Scan:
    """Some sites in batches, and a unit of time for them: the tick.

    Ticks are as fine as `work` allows. `legs` are the times of a tour's moves.
    """

    def __init__(
        self,
        sites: np.ndarray,
        horizons: np.ndarray,
        size: BoardSize,
        quantum: int,
        legs: np.ndarray,
        work: float,
    ) -> None:
        typical, shortest, horizon = legs.mean(), horizons.min(), horizons.max()
        finest = min(_FINEST * typical, shortest / _AMPLE_AGES)
        coarsest = min(_COARSEST * typical, shortest / _FEWEST_AGES)
        tick = np.clip(sum(size) * len(sites) * horizon / work, finest, coarsest)
        least = math.ceil(size.states * _WIDTHS[0] * horizon / _MOST_CELLS / quantum)
        self.tick = quantum * max(round(tick / quantum), least, 1)
        self.is_exact = self.tick == quantum
        # What a tick stands for along a tour, after rounding.
        self.tick_time = typical / self.ticks(legs).mean()
        self.tick_time = self.tick if self.is_exact else self.tick_time
        self.ages = np.arange(math.ceil(horizon / self.tick_time) + 1 + (not self.is_exact))
        rows = size.states * len(self.ages)
        widths = [each for each in _WIDTHS if each <= _NARROW or each * rows <= _CACHED_CELLS]
        widths = [each for each in widths if each * rows <= _MOST_CELLS] or [_WIDTHS[0]]
        width = min(widths, key=lambda each: math.ceil(len(sites) / each) * (each + _ROW_COST))
        self.nodes = _padded(sites, max(math.ceil(len(sites) / width), 1) * width, -1)
        self.nodes = self.nodes.reshape(-1, width)
        self.work, self.cells = sum(size) * len(self.ages) * self.nodes.size, rows * width

    def ticks(self, time: Int[np.ndarray, "*moves"]) -> Int[np.ndarray, "*moves"]:
        return np.maximum(np.rint(time / self.tick), 1).astype(int)

    def in_batches(self, by_site: Shaped[np.ndarray, "sites ages"]) -> np.ndarray:
        blank = np.zeros((self.nodes.size, by_site.shape[1]), np.float32)
        blank[: len(by_site)] = by_site
        return blank.reshape(*self.nodes.shape, -1).swapaxes(1, 2)

    def sites(self, nodes: np.ndarray, time: np.ndarray, gain: np.ndarray) -> SiteBatches:
        lag = np.minimum(self.ticks(time), len(self.ages)).astype(np.int32)
        return SiteBatches(lag, nodes[None, :, None] == self.nodes[:, None, :], gain)


class Boards:
    """Makes the boards of one size.

    Attributes:
        work: The cells that a step goes through, which is what its time depends on.
        cells: Those that it holds at once.
    """

    def __init__(
        self, goal: Goal, size: BoardSize, legs: Int[np.ndarray, " legs"], work: float
    ) -> None:
        self.goal, self.size = goal, size
        intruder, payoffs = goal.ground.intruder, goal.ground.problem.payoffs
        limits, stakes = intruder.attack_time[intruder.targets], intruder.stakes[intruder.targets]
        limits = np.minimum(limits, max(_MOST_LAPS * legs.sum(), _MOST_SHORTEST * limits.min()))
        self._catches = scan = _Scan(intruder.targets, limits, size, goal.quantum, legs, work)
        last = limits / scan.tick_time
        if not scan.is_exact:  # Or else it would count on arrivals that are in fact a little late.
            last -= _ROUNDING * np.sqrt(limits / legs.mean())
            last = np.maximum(last, _longest_ways(goal.ground, scan, limits))
        self._in_time = scan.in_batches(scan.ages[None] <= last[:, None])
        self._stakes = scan.in_batches((stakes / stakes.max())[:, None])[:, 0]
        self.work, self.cells = scan.work, scan.cells
        if goal.least_value is not None:
            paying = np.flatnonzero(payoffs.pays.any(axis=1) | (payoffs.slopes != 0))
            horizon = np.array([max(payoffs.gaps[:, -1].max(), 1)])
            self._pays = scan = _Scan(paying, horizon, size, goal.quantum, legs, work)
            excess = [payoffs.excess(v, scan.ages * scan.tick_time) for v in paying.tolist()]
            self._excess = scan.in_batches(
                np.reshape(excess, (-1, len(scan.ages))) / goal.value_unit
            )
            self.work, self.cells = self.work + scan.work, max(self.cells, scan.cells)

    def board(self, draft: PatrolDraft, bias: float) -> tuple[Board, Float[np.ndarray, " moves"]]:
        """A draft's board and its chances. Such boards overrate the value by `bias`."""
        problem, (states, moves) = self.goal.ground.problem, self.size
        ends = draft.nodes[draft.origin], draft.nodes[draft.target]
        nodes = _padded(draft.nodes, states, -2)
        time = np.pad(problem.time[ends] + draft.wait, (0, moves - len(draft.wait)))
        earnings = None
        if self.goal.least_value is not None:
            payoffs, scan, unit = problem.payoffs, self._pays, self.goal.value_unit
            final = (payoffs.pays[:, -1] - payoffs.slopes * payoffs.gaps[:, -1])[draft.nodes]
            earnings = Earnings(
                scan.sites(nodes, time, self._excess),
                _padded(final / unit, states),
                _padded((problem.move_cost[ends] + problem.wait_cost * draft.wait) / unit, moves),
                _padded(scan.ticks(time) * float(scan.tick_time), moves),
                np.float32((self.goal.least_value - payoffs.slopes.sum()) / unit + bias),
            )
        board = Board(
            _padded(np.unique(draft.nodes, return_inverse=True)[1], states),
            _padded(draft.origin, moves),
            _padded(draft.target, moves),
            np.arange(moves) < len(draft.origin),
            self._catches.sites(nodes, time, self._in_time),
            self._stakes,
            earnings,
        )
        return board, _padded(draft.chance, moves)


def _longest_ways(ground: Ground, scan: _Scan, limits: np.ndarray) -> Float[np.ndarray, " targets"]:
    """In ticks, the longest direct way to each target that is in time. Rounding must not bar it."""
    targets = ground.intruder.targets
    ways = shortest_path(csr_array(np.where(ground.time > 0, scan.ticks(ground.time), 0)))
    return np.where(ground.distance[:, targets] <= limits[None], ways[:, targets], 0).max(axis=0)


def _padded(entries: np.ndarray, length: int, filler: Any = 0) -> Any:
    """In 32 bits."""
    padded = np.full(length, filler, np.float32 if entries.dtype.kind == "f" else np.int32)
    padded[: len(entries)] = entries
    return padded
