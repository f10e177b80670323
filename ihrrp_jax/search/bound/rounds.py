"""Rounds of solving the programme, proving a bound from its prices, and adding what it lacks."""

import math
from collections.abc import Iterator

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.search.bound.cuts import violated_cuts
from ihrrp_jax.search.bound.cycles import relax_cycles
from ihrrp_jax.search.bound.prices import Proof, first_proof, prove
from ihrrp_jax.search.bound.programme import Programme
from ihrrp_jax.search.bound.relaxation import Relaxation
from ihrrp_jax.search.bound.rotas import relax_rotas
from ihrrp_jax.search.budget import Budget

_FIRST_MOVES = 5  # Into and out of each node.
_NEW_MOVES = 2  # Likewise, in each round.
_FEW_RHYTHMS = 12  # A node with no more than these starts with all of them.
_MOST_ROUNDS = 200
_STALLED_ROUNDS = 8  # Give up when so many rounds bring less than a share…
_STALLED_SHARE = 1e-3  # …of all that the rounds have brought.
_SLICE_WORK = 2_000_000  # Pivots times rows between two looks at the clock.
_FIXED_WORK = 100_000_000  # The same for a run with no clock.
_CELLS_PER_WORK = 4  # Pricing so many moves or rhythms takes as long as a pivot takes per row.


def quick_bound(problem: Problem) -> float:
    """A finite upper bound that needs no linear programme.

    >>> from ihrrp_jax.model.scenarios import deadline_problem
    >>> round(quick_bound(deadline_problem([2, 4, 4])), 9)
    1.0
    """
    return first_proof(_relax(problem)).bound


def upper_bound(problem: Problem, budget: Budget, *, seconds: float | None) -> float:
    """A value that no schedule exceeds. Each improvement is also stored in `budget.bound`.

    It returns when it can improve no more, after `seconds` on the budget's clock, or when the
    budget is spent. With `seconds=None` a fixed amount of work takes the place of `seconds`.

    >>> from ihrrp_jax.model.scenarios import two_node_problem
    >>> round(upper_bound(two_node_problem(), Budget(), seconds=None), 9)
    1.9
    """
    best = math.inf
    for bound in _bounds(problem, _Allowance(budget, seconds)):
        best = min(best, bound)
        budget.bound = min(budget.bound, best)
    return best


class _Allowance:
    """The time or the work that is left."""

    def __init__(self, budget: Budget, seconds: float | None) -> None:
        self.work = _FIXED_WORK if seconds is None else math.inf
        self._budget = budget
        self._end = math.inf if seconds is None else budget.elapsed + seconds

    def is_spent(self) -> bool:
        return self.work <= 0 or not self._budget.remaining or self._budget.elapsed >= self._end


def _relax(problem: Problem) -> Relaxation:
    return relax_cycles(problem) if problem.shifts is None else relax_rotas(problem)


def _bounds(problem: Problem, allowance: _Allowance) -> Iterator[float]:
    relaxation = _relax(problem)
    proof = first_proof(relaxation)
    yield proof.bound
    if allowance.is_spent():
        return
    programme = _first_programme(relaxation, proof)
    history = [proof.bound]
    for _ in range(_MOST_ROUNDS):
        _solve(programme, allowance)
        if (prices := programme.read_prices()) is None:
            return
        proof = prove(relaxation, programme.cuts, prices)
        yield proof.bound
        allowance.work -= (proof.move_worth.size + proof.rhythm_worth.size) / _CELLS_PER_WORK
        history.append(min(history[-1], proof.bound))
        if allowance.is_spent() or _has_stalled(history, programme.value):
            return
        if not _grow(programme, proof, allowance) or allowance.is_spent():
            return


def _has_stalled(history: list[float], programme_value: float) -> bool:
    if len(history) <= _STALLED_ROUNDS:
        return False
    within_reach = history[-_STALLED_ROUNDS] - min(history[-1], programme_value)
    return within_reach <= _STALLED_SHARE * (history[0] - history[-1]) and (
        history[-_STALLED_ROUNDS] - history[-1] >= (history[-1] - programme_value)
    )


def _solve(programme: Programme, allowance: _Allowance) -> None:
    is_unfinished = True
    while is_unfinished and not allowance.is_spent():
        pivots, is_unfinished = programme.advance(_SLICE_WORK // programme.num_rows + 1)
        allowance.work -= pivots * programme.num_rows


def _first_programme(relaxation: Relaxation, proof: Proof) -> Programme:
    programme, rhythms = Programme(relaxation), relaxation.rhythms
    is_chosen = np.bincount(rhythms.node)[rhythms.node] <= _FEW_RHYTHMS
    is_chosen[rhythms.firsts()] = is_chosen[rhythms.best(proof.rhythm_worth)] = True
    programme.add_rhythms(np.flatnonzero(is_chosen))
    # Measured against a node's best move, its service time does not hide who its neighbours are.
    worth = proof.move_worth
    if not worth.any(where=np.isfinite(worth)):
        worth -= relaxation.time
    worth -= np.nan_to_num(worth.max(axis=1, keepdims=True), neginf=0)
    is_useful = worth > -np.inf
    is_first = _best_of_each_node(worth, _FIRST_MOVES)
    is_first[relaxation.anchor] = is_first[:, relaxation.anchor] = True
    programme.add_moves(*np.nonzero(is_first & is_useful))
    return programme


def _grow(programme: Programme, proof: Proof, allowance: _Allowance) -> bool:
    """Add the moves and rhythms that would pay, and the cuts that are broken. False if none."""
    cuts = violated_cuts(programme.traffic(), allowance.is_spent)
    move_floor, rhythm_floor = programme.floors(proof)
    best = programme.relaxation.rhythms.best(proof.rhythm_worth)
    rhythms = best[proof.rhythm_worth[best] > rhythm_floor]
    surplus = proof.move_worth
    surplus -= move_floor[:, None]
    surplus[programme.has_move] = -np.inf
    tail, head = np.nonzero(_best_of_each_node(surplus, _NEW_MOVES, floor=0))
    programme.drop_slack_cuts()
    programme.add_rhythms(rhythms)
    programme.add_moves(tail, head)
    if len(cuts.node):
        programme.add_cuts(cuts)
    return bool(len(rhythms) or len(tail) or len(cuts.node))


def _best_of_each_node(
    worth: Float[np.ndarray, "nodes nodes"], count: int, *, floor: float = -np.inf
) -> np.ndarray:
    """Marks the best `count` moves out of and into each node, among those above the floor."""
    is_best = np.zeros(worth.shape, dtype=bool)
    for table, marks in ((worth, is_best), (worth.T, is_best.T)):
        rows = np.flatnonzero(table.max(axis=1) > floor)
        left, each = table[rows], np.arange(len(rows))
        for _ in range(count):
            best = left.argmax(axis=1)
            marks[rows, best] |= left[each, best] > floor
            left[each, best] = -np.inf
    return is_best
