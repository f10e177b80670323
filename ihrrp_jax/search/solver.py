"""Joins the stages: a problem in, a result out. Each stage loads only when it is needed."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict
from importlib import import_module

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.contradictions import contradiction_notices
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.limits import DEFAULT_SECONDS
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.record import PaperRecord
from ihrrp_jax.model.result import Progress, Result, StopReason, meets_bound
from ihrrp_jax.model.schedule import Cycle, Rota, Schedule
from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.bound import upper_bound
from ihrrp_jax.search.exact.size import is_small
from ihrrp_jax.training.protocol import PaperProtocol

_METHODS = ("auto", "paper", "exact")
_LEAST_EXACT_SECONDS = 0.5  # A tiny problem is solved even if loading has used up the time.
_STRATEGY_STARTS = 8
_BOUND_SHARE = 0.25  # Of the time limit, at most, on one core beside the search.
_MANY_NODES = 2_000  # With more, the bound gets twice that share.
_LONGEST_BOUND_SECONDS = 30.0  # For each 5,000 nodes.


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    start: Schedule | None = None,
    strategy_share: float = 0.0,
    least_saving: float = 0.0,
    protocol: PaperProtocol | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a schedule, and a bound on the value of any other.

    Ctrl-C ends the run and returns the best schedule so far.

    Args:
        problem: With or without shifts.
        method: "auto" solves a small problem exactly and searches any other. "paper" trains
            strategies and samples cycles from them. "exact" refuses a problem that is too large.
        time_limit: Seconds, apart from compiling on first use. With neither this nor
            `iterations`, "auto" takes 10 and the other methods run to their end.
        iterations: Steps of the search. With a seed they give the same result on any machine.
        seed: Of the random numbers.
        start: A schedule to start from. The result is never worse.
        strategy_share: The share of the time limit in which "auto" trains strategies to sample
            further starting cycles from.
        least_saving: With shifts, the share of the costs that a longer cycle must save to be
            chosen.
        protocol: The settings of "paper".
        progress: Called about ten times a second.

    >>> from ihrrp_jax import two_node_problem
    >>> result = solve(two_node_problem())
    >>> round(result.value, 9), result.is_optimal
    (1.9, True)
    """
    began = time.monotonic()
    problem = checked_problem(problem)
    _check_choices(problem, method, protocol)
    seed, starts = checks.seed(seed), [] if start is None else [start]
    if start is not None:
        score(problem, start)
    if time_limit is not None:
        time_limit = checks.number(time_limit, argument("time_limit"), low=0)
    if iterations is not None:
        iterations = checks.whole(iterations, argument("iterations"), high=2**62)
    elif time_limit is None and method == "auto":
        time_limit = DEFAULT_SECONDS
    if checks.number(strategy_share, argument("strategy_share"), low=0, high=1) and (
        iterations is not None or problem.shifts is not None or method != "auto"
    ):
        raise InputError(
            f"{argument('strategy_share')} needs the method auto, a time limit and no shifts."
        )

    least_saving = checks.number(least_saving, argument("least_saving"), low=0, high=1)

    budget = Budget(time_limit=time_limit, iterations=iterations, progress=progress)
    record = None
    with budget.running():
        budget.idle_value = _idle_value(problem)
        if progress and isinstance(problem.shifts, Fleet):
            for notice in contradiction_notices(problem):
                progress(Progress(fraction=0.0, notice=notice, stage="check"))
        is_exact = method == "exact" or (method == "auto" and is_small(problem))
        if is_exact and (optimum := _by_exact(problem, budget)):
            schedule: Schedule = optimum[0]
            method, budget.bound = "exact", optimum[1]
            # Unless the value meets the bound, which is tested below:
            is_idle = budget.bound == budget.idle_value
            reason = StopReason.IDLE if is_idle else budget.stop_reason(-math.inf)
        elif method == "paper":
            with _bounding(problem, budget):
                schedule, reason, record = _by_paper(
                    problem, budget, seed, protocol or PaperProtocol()
                )
        else:
            method = "search"
            with _bounding(problem, budget):
                starts += _from_strategies(problem, budget, seed, strategy_share)
                schedule, reason = _by_search(problem, budget, seed, starts, least_saving)

    value, schedule = max(
        ((score(problem, each).value, each) for each in [schedule, *starts]), key=lambda x: x[0]
    )
    if reason is not StopReason.INTERRUPTED:
        reason = budget.verdict(value) or reason or StopReason.ITERATIONS
    return Result(
        schedule=_tidied(problem, schedule),
        value=value,
        # A bound that is met can fall short of the value in the last digits.
        bound=max(budget.bound, value) if meets_bound(budget.bound, value) else budget.bound,
        stop_reason=reason,
        method=method,
        seed=seed,
        seconds=time.monotonic() - began,
        record=record,
    )


def bound(problem: Problem, *, time_limit: float | None = None) -> float:
    """A value that no schedule exceeds. Without `time_limit` it is the same on every run.

    >>> from ihrrp_jax import deadline_problem
    >>> round(bound(deadline_problem([2, 4, 4])), 9)
    1.0
    """
    problem = checked_problem(problem)
    if time_limit is not None:
        time_limit = checks.number(time_limit, argument("time_limit"), low=0)
    return upper_bound(problem, Budget(time_limit=time_limit), seconds=time_limit)


def _check_choices(problem: Problem, method: str, protocol: PaperProtocol | None) -> None:
    if not isinstance(protocol, PaperProtocol | None):
        raise InputError(f"protocol is {quote(protocol)}. Give a PaperProtocol.")
    if method not in _METHODS:
        hint = did_you_mean(str(method), _METHODS)
        raise InputError(f"method is {quote(method)}. Use {', '.join(_METHODS)}.{hint}")
    if method == "paper" and problem.shifts is not None:
        raise InputError("The paper's strategies take no problem with shifts. Use the method auto.")
    if protocol is not None and method != "paper":
        raise InputError("The paper's settings apply only to the method paper. Choose it.")


def _idle_value(problem: Problem) -> float:
    """What ever longer waits tend to be worth, if there is a move to wait on."""
    if not problem.can_wait.any():
        return -math.inf
    return math.fsum([*np.asarray(problem.payoffs.slopes), -float(problem.wait_cost)])


@contextmanager
def _bounding(problem: Problem, budget: Budget) -> Iterator[None]:
    """Tighten `budget.bound` meanwhile; or first, if the run must be repeatable."""
    if budget.iterations is not None or math.isinf(budget.time_limit):
        with budget.allowing(_BOUND_SHARE * budget.remaining):
            upper_bound(problem, budget, seconds=None)
        yield
        return
    share = _BOUND_SHARE * (1 + (problem.num_nodes > _MANY_NODES))
    seconds = min(
        share * budget.time_limit, _LONGEST_BOUND_SECONDS * max(problem.num_nodes / 5_000, 1)
    )
    if budget.remaining:  # Two threads that both import SciPy could see it half loaded.
        import_module("ihrrp_jax.search.bound.rounds")
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(upper_bound, problem, budget, seconds=seconds)
        try:
            yield
        finally:
            budget.time_limit = 0.0
        if bounding.exception() and math.isfinite(budget.bound):  # The search is not to be lost.
            budget.report(1.0, None, f"The bound stopped early: {bounding.exception()!r}")
        else:
            bounding.result()


def _by_exact(problem: Problem, budget: Budget) -> tuple[Cycle, float] | None:
    from ihrrp_jax.search.exact.optimum import solve_exact

    with budget.allowing(max(budget.remaining, _LEAST_EXACT_SECONDS)):
        return solve_exact(problem, budget)


def _by_search(
    problem: Problem, budget: Budget, seed: int, starts: list[Schedule], least_saving: float
) -> tuple[Schedule, StopReason]:
    if problem.shifts is not None:
        from ihrrp_jax.search.rotas import search_rota

        start = next((each for each in starts if isinstance(each, Rota)), None)
        return search_rota(problem, budget, seed=seed, start=start, least_saving=least_saving)
    from ihrrp_jax.search.cycles import search_cycle

    cycles = [each for each in starts if isinstance(each, Cycle)]
    return search_cycle(problem, budget, seed=seed, starts=cycles)


def _by_paper(
    problem: Problem, budget: Budget, seed: int, protocol: PaperProtocol
) -> tuple[Cycle, StopReason, PaperRecord]:
    from ihrrp_jax.training.paper import solve_paper

    run = solve_paper(problem, budget=budget, seed=seed, **asdict(protocol))
    return run.cycle, run.stop_reason, run.record


def _from_strategies(problem: Problem, budget: Budget, seed: int, share: float) -> list[Cycle]:
    if not share:
        return []
    from ihrrp_jax.training.paper import starting_cycles

    with budget.allowing(share * budget.remaining):
        return starting_cycles(problem, budget=budget, seed=seed, count=_STRATEGY_STARTS)


def _tidied(problem: Problem, schedule: Schedule) -> Schedule:
    """A cycle without repetition, from the depot if it goes there."""
    if isinstance(schedule, Rota):
        return schedule
    cycle = schedule.shortest()
    first = problem.depot if problem.depot in cycle.stops else min(cycle.stops)
    return cycle.rotated(cycle.stops.index(first))
