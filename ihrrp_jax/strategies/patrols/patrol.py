"""Joins the stages: the ground, the bound, the best cycle, and the search for a strategy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ihrrp_jax.evaluation.catches import WeakSpot, as_strategy, catch_work, weakest
from ihrrp_jax.evaluation.scoring import evaluate, evaluate_strategy, scan_work
from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.intruder import Intruder
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Progress, StopReason, meets_bound
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy, checked_strategy, sparse_cycle, within
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.strategies.patrols.bound import protection_bound
from ihrrp_jax.strategies.patrols.cycles import guarding_cycle, most_valuable_cycle, short_tour
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft
from ihrrp_jax.strategies.patrols.goal import Entry, Goal
from ihrrp_jax.strategies.patrols.ground import Ground, check_few_enough, given_up, ground_of
from ihrrp_jax.strategies.patrols.search import PatrolSearch
from ihrrp_jax.training.optimization import Training

DEFAULT_PATROL_SECONDS = 30.0
_STATES_A_NODE, _MOVES_A_NODE = 4, 100  # What the check of a size assumes.
_LEAST_CYCLE_SECONDS = 0.5  # Whatever the limit, so that no small problem misses its cycle.
_BOUND_SHARE, _CYCLE_SHARE, _VALUE_SHARE = 0.06, 0.2, 0.15  # Of the time that is left, at most.
_LONGEST_START = 2_000  # States. A longer one may be the answer, but is not trained.
_LEAST_VALUE_UNIT = 0.01  # Of the value.


@dataclass(frozen=True, kw_only=True)
class Patrol(Training):
    """The strategy that protects best, of those that `optimize` found.

    It is sparse, and has one bottom component. `history` has the protection after each round.

    Attributes:
        weak_spot: Where and when an intruder would strike, and the least chance at each node.
        bound: No strategy has more protection than this.
        cycle: The cycle that protects best, of those that were found; or else a short tour.
        cycle_protection: Its protection.
    """

    weak_spot: WeakSpot
    bound: float
    cycle: Cycle
    cycle_protection: float

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(f"Patrol(protection={self.protection}, bound={self.bound}, strategy=")
        printer.pretty(self.strategy)
        printer.text(f", stop_reason='{self.stop_reason}', seconds={self.seconds:.1f}, ...)")

    @property
    def protection(self) -> float:
        """The strategy's exact protection."""
        return self.weak_spot.protection


def find_patrol(
    problem: Problem,
    intruder: Intruder,
    start: Any,
    keep_value: float | None,
    time_limit: float | None,
    seed: int,
    progress: Callable[[Progress], None] | None,
) -> Patrol:
    """`optimize` against an intruder."""
    time_limit = DEFAULT_PATROL_SECONDS if time_limit is None else time_limit
    time_limit = checks.number(time_limit, argument("time_limit"), low=0)
    if keep_value is not None:
        keep_value = checks.number(keep_value, argument("keep_value"), low=0, high=1)
    _check_size(problem, intruder)
    start_value = None if start is None else evaluate(problem, as_strategy(problem, start))
    budget = Budget(time_limit=time_limit, progress=progress)
    with budget.running():
        ground = ground_of(problem, intruder)
        if notice := given_up(ground):
            budget.report(0.0, None, notice)
        tour = short_tour(ground, ground.targets, seed)
        with budget.allowing(_BOUND_SHARE * budget.remaining):
            budget.bound = protection_bound(ground, budget)
        with budget.allowing(max(_CYCLE_SHARE * budget.remaining, _LEAST_CYCLE_SECONDS)):
            guarding = guarding_cycle(ground, seed, budget)
        if keep_value is not None and start is None:
            with budget.allowing(_VALUE_SHARE * budget.remaining):
                start = most_valuable_cycle(problem, seed, budget)
            start_value = evaluate(problem, as_strategy(problem, start))
        given = [part for each in (guarding, start) if each for part in _components(problem, each)]
        goal = _goal(ground, given, keep_value, start_value)
        best = max(map(goal.judged, [*given, sparse_cycle(problem, tour)]), key=Entry.rank)
        drafts = [PatrolDraft.of(each) for each in given if len(each.nodes) <= _LONGEST_START]
        search = PatrolSearch(goal, best, tour, drafts, budget, seed)
        search.run()
        best, score = search.best, evaluate_strategy(problem, search.best.strategy)
        cycles = [each for each in (guarding, tour, start) if isinstance(each, Cycle)]
        levels = [
            weakest(problem, sparse_cycle(problem, each), intruder).protection for each in cycles
        ]
    found = best.weak_spot.protection
    reason = StopReason.OPTIMAL if meets_bound(found, budget.bound) else StopReason.TIME_LIMIT
    return Patrol(
        strategy=best.strategy,
        score=score,
        history=np.array([search.history]),
        restart=0,
        diverged=(),
        stop_reason=StopReason.INTERRUPTED if budget.is_interrupted else reason,
        seed=seed,
        seconds=budget.elapsed,
        start_value=start_value,
        weak_spot=best.weak_spot,
        # A bound that is met can fall short in the last digits.
        bound=max(budget.bound, found) if meets_bound(budget.bound, found) else budget.bound,
        cycle=cycles[int(np.argmax(levels))],
        cycle_protection=max(levels),
    )


def _check_size(problem: Problem, intruder: Intruder) -> None:
    """Refuse at once what could get no exact figures, or would take minutes for each."""
    check_few_enough(problem)
    count = problem.num_nodes
    catch_work(intruder, _STATES_A_NODE * max(count, 8), _MOVES_A_NODE * count)
    with located("The payoffs look too far ahead to value a patrol. "):
        scan_work(problem, _STATES_A_NODE * [*range(count)], _MOVES_A_NODE * count, 0)


def _components(problem: Problem, patrol: Cycle | Strategy) -> list[Strategy]:
    used = checked_strategy(problem, as_strategy(problem, patrol))[0]
    return [within(used, part) for part in used.moves.bottom_states()]  # type: ignore[union-attr]


def _goal(ground: Ground, given: list[Strategy], share: float | None, value: float | None) -> Goal:
    waits = [np.asarray(each.waits, int) for each in given if each.waits is not None]
    quantum = int(np.gcd.reduce(np.concatenate([ground.problem.time.ravel(), *waits])))
    if share is None or value is None:
        return Goal(ground, quantum)
    unit = max(1 - share, _LEAST_VALUE_UNIT) * abs(value) or 1.0
    return Goal(ground, quantum, value - (1 - share) * abs(value), unit)
