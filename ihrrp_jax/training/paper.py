"""The paper's method: train strategies, walk them after every step, and keep the best cycle."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import ProblemArrays
from ihrrp_jax.model.record import PaperRecord
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.strategy import Strategy, softmax_strategy
from ihrrp_jax.rfm.chain import chain_of
from ihrrp_jax.rfm.regions import regions_of
from ihrrp_jax.rfm.settings import LEARNING_RATE, Method
from ihrrp_jax.rfm.walks import MAX_WALK, follow
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.training.batches import Step, train_runs
from ihrrp_jax.training.best_cycle import CycleFinder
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
    # A restart at a time, since the good cycles come some way into training.
    method = Method(steps=steps, chunk_size=1)
    runs = restarts_of(
        restarts, method, problem=problem, seed=seed, memory=memory, learning_rate=learning_rate
    )
    walk_length = checks.whole(walk_length, argument("walk_length"), low=1, high=MAX_WALK)
    longest = checks.whole(max_cycle_length, argument("max_cycle_length"), low=1, high=MAX_STOPS)
    own = Budget()
    with nullcontext() if budget else own.running():
        watch = Watch(budget or own)
        shape = (len(runs), method.steps)
        sampler = _Sampler(problem, watch, shape, runs[0].seed, (walk_length, longest))
        strategies: list[Strategy | None] = [None] * len(runs)
        for restart, outcome in train_runs(runs, method, watch.hooks(on_step=sampler.sample)):
            strategies[restart] = outcome.strategy
    if not np.isnan(sampler.values).all():
        cycle = sampler.cycles.flat[np.nanargmax(sampler.values)]
    else:
        cycle = _any_cycle(problem)
        watch.budget.report(1.0, None, _NO_CYCLE_NOTICE)
    value = score(problem, cycle).value
    record = PaperRecord(
        strategy_estimates=sampler.estimates,
        cycle_values=sampler.values,
        cycles=tuple(map(tuple, sampler.cycles)),
        strategies=tuple(strategies),
        step_seconds=sampler.step_seconds,
        sample_seconds=sampler.sample_seconds,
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


class _Sampler:
    """Walks each step's strategy and records its best cycle. Threads write to different cells."""

    def __init__(
        self,
        problem: Problem,
        watch: Watch,
        shape: tuple[int, int],
        seed: int,
        lengths: tuple[int, int],
    ) -> None:
        tables = np.full((4, *shape), np.nan)
        self.estimates, self.values, self.step_seconds, self.sample_seconds = tables
        self.cycles = np.full(shape, None, dtype=object)
        self._problem, self._watch, self._seed = problem, watch, seed
        self._walk_length, max_length = lengths
        self._find = partial(
            CycleFinder(problem).best_cycle, max_length=max_length, should_stop=watch.should_stop
        )
        self._programs: dict[int, Callable] = {}

    def sample(self, step: Step) -> None:
        cell = (step.run, step.step)
        self.estimates[cell], self.step_seconds[cell] = step.value, step.seconds
        nodes, depot = step.task.nodes, self._problem.depot
        start = np.int32(nodes.index(depot) if depot in nodes else 0)
        key = np.random.SeedSequence(self._seed, spawn_key=cell).generate_state(2)
        inputs = (step.task.arrays, step.logits, key, start)
        if id(step.task) not in self._programs:
            with self._watch.compiling():
                self._programs[id(step.task)] = _walk.lower(*inputs, self._walk_length).compile()
        began = time.perf_counter()
        states, waits = jax.device_get(self._programs[id(step.task)](*inputs))
        if found := self._find(states, np.array(nodes)[states], waits):
            self.cycles[cell], self.values[cell] = found
            self._watch.note(score(self._problem, found[0]).value)
        self.sample_seconds[cell] = time.perf_counter() - began


@partial(jax.jit, static_argnames="length")
def _walk(
    problem: ProblemArrays, logits: Logits, key: Array, start: Array, length: int
) -> tuple[Array, Array]:
    chain = chain_of(problem, softmax_strategy(problem.has_move, problem.can_wait, logits))
    return follow(chain, jax.random.wrap_key_data(key, impl="threefry2x32"), start, length)[:2]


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
