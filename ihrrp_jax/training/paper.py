"""The paper's method: train strategies, walk them after every step, and keep the best cycle."""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.record import PaperRecord
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.regions import regions_of
from ihrrp_jax.rfm.settings import LEARNING_RATE, Method, Sampling
from ihrrp_jax.rfm.walks import MAX_WALK
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.training.batches import RunStep, train_runs
from ihrrp_jax.training.runs import restarts_of
from ihrrp_jax.training.watch import Watch

_BRIEF: dict = {"steps": 20, "walk_length": 20_000}
_NO_CYCLE_NOTICE = (
    "No walk closed a cycle, so this is merely a valid one. Allow more time or longer cycles."
)


class PaperRun(NamedTuple):
    """The outcome of the protocol. If no walk closed a cycle, `cycle` is just any valid one."""

    cycle: Cycle
    value: float
    stop_reason: StopReason
    record: PaperRecord


def solve_paper(
    problem: Problem,
    *,
    budget: Budget | None = None,
    seed: int = 0,
    restarts: int = 12,
    steps: int = 50,
    memory: int = 1,
    walk_length: int = 100_000,
    max_cycle_length: int = 300,
    learning_rate: float = LEARNING_RATE,
) -> PaperRun:
    """Run the paper's protocol; the defaults are its settings.

    A `budget` must be running, and may end the protocol early.

    >>> from ihrrp_jax import two_node_problem
    >>> solve_paper(two_node_problem(), restarts=2, steps=5, walk_length=10_000).value
    1.9
    """
    sampling = Sampling(
        checks.whole(walk_length, argument("walk_length"), low=1, high=MAX_WALK),
        checks.whole(max_cycle_length, argument("max_cycle_length"), low=1, high=MAX_STOPS),
    )
    # A restart at a time, since the good cycles come some way into training.
    method = Method(steps=steps, chunk_size=1, sampling=sampling)
    runs = restarts_of(
        restarts, method, problem=problem, seed=seed, memory=memory, learning_rate=learning_rate
    )
    estimates, values, step_seconds, sample_seconds = np.full((4, len(runs), method.steps), np.nan)
    cycles = np.full(values.shape, None, dtype=object)
    strategies: list[Strategy | None] = [None] * len(runs)

    def note(step: RunStep) -> None:
        """Threads write to different cells."""
        cell = (step.run, step.step)
        estimates[cell], step_seconds[cell] = step.value, step.seconds
        cycles[cell], values[cell], sample_seconds[cell] = step.sample  # type: ignore[misc]
        if cycles[cell] is not None:
            watch.note(float(values[cell]))

    own = Budget()
    with nullcontext() if budget else own.running():
        watch = Watch(budget or own)
        for restart, outcome in train_runs(runs, method, watch.hooks(on_step=note)):
            strategies[restart] = outcome.strategy
    if not np.isnan(values).all():
        cycle = cycles.flat[np.nanargmax(values)]
    else:
        cycle = _any_cycle(problem)
        watch.budget.report(1.0, None, _NO_CYCLE_NOTICE)
    value = score(problem, cycle).value
    record = PaperRecord(
        strategy_estimates=estimates,
        cycle_values=values,
        cycles=tuple(map(tuple, cycles)),
        strategies=tuple(strategies),
        step_seconds=step_seconds,
        sample_seconds=sample_seconds,
    )
    return PaperRun(cycle, value, watch.budget.stop_reason(value) or StopReason.ITERATIONS, record)


def starting_cycles(
    problem: Problem, *, budget: Budget | None = None, seed: int = 0, count: int = 2
) -> list[Cycle]:
    """At most `count` cycles from briefly trained strategies, the best first, to start a search."""
    run = solve_paper(problem, budget=budget, seed=seed, restarts=count, **_BRIEF)
    values = np.nan_to_num(run.record.cycle_values, nan=-np.inf)
    best = [run.record.cycles[r][values[r].argmax()] for r in np.argsort(-values.max(axis=1))]
    return [cycle for cycle in best if cycle is not None] or [run.cycle]


def _any_cycle(problem: Problem) -> Cycle:
    """Go on to the least recently visited neighbour, until a node comes round again."""
    region = list(regions_of(problem)[0])
    has_move = np.asarray(problem.has_move)[np.ix_(region, region)]
    place, here = np.full(len(region), -1), 0
    path: list[int] = []
    while place[here] < 0:
        place[here] = len(path)
        path.append(region[here])
        here = int(np.where(has_move[here], place, len(region)).argmin())
    return Cycle(path[place[here] :])
