"""The paper's method: train strategies, walk them after every step, and keep the best cycle."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np
from jaxtyping import Array, Float

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.ascent import chain_from
from ihrrp_jax.rfm.chain import Chain
from ihrrp_jax.rfm.task import regions_of
from ihrrp_jax.rfm.walks import MAX_WALK, follow
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.training.batches import Step, train
from ihrrp_jax.training.best_cycle import CycleFinder
from ihrrp_jax.training.runs import LEARNING_RATE, Method, restarts_of
from ihrrp_jax.training.scoring import check_scorable, evaluate_strategy
from ihrrp_jax.training.watch import Watch

Table = Float[np.ndarray, "restarts steps"]
_BRIEF: dict = {"steps": 20, "walk_length": 20_000}
_NO_CYCLE_NOTICE = (
    "No walk closed a cycle, so this is merely a valid one. Allow more time or longer cycles."
)


@dataclass(frozen=True, kw_only=True)
class PaperRun:
    """The outcome of the paper's protocol. Tables hold NaN, and tuples None, where nothing ran.

    Attributes:
        cycle: The best cycle.
        value: Its exact value.
        stop_reason: Why the run ended.
        is_sampled: False if no walk closed a cycle; `cycle` is then just any valid one.
        strategy_estimates: Each step's strategy value, by the evaluator that trained it.
        cycle_values: The value of the best cycle in each step's walk.
        cycles: Those cycles, by restart and step.
        strategies: Each restart's best strategy.
        strategy_values: Their exact values, if `exact` was set.
        step_seconds: The time of each training step, without compilation.
        sample_seconds: The time of each walk with its search for the best cycle.
    """

    cycle: Cycle
    value: float
    stop_reason: StopReason
    is_sampled: bool
    strategy_estimates: Table
    cycle_values: Table
    cycles: tuple[tuple[Cycle | None, ...], ...]
    strategies: tuple[Strategy | None, ...]
    strategy_values: Float[np.ndarray, " restarts"]
    step_seconds: Table
    sample_seconds: Table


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
    exact: bool = False,
) -> PaperRun:
    """Run the paper's protocol; the defaults are its settings.

    A `budget` must be running, and may end the protocol early. With `exact`, each restart's best
    strategy is also given its exact value.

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
    if exact:
        check_scorable(problem, runs[0].memory)
    own = Budget()
    with nullcontext() if budget else own.running():
        watch = Watch(budget or own)
        shape = (len(runs), method.steps)
        sampler = _Sampler(problem, watch, shape, runs[0].seed, (walk_length, longest))
        strategies: list[Strategy | None] = [None] * len(runs)
        values = np.full(len(runs), np.nan)
        for restart, trained in train(runs, method, watch.hooks(on_step=sampler.sample)):
            strategies[restart] = trained.strategy
            if exact:
                values[restart] = evaluate_strategy(problem, trained.strategy).value
    is_sampled = not np.isnan(sampler.values).all()
    if is_sampled:
        cycle = sampler.cycles.flat[np.nanargmax(sampler.values)]
    else:
        cycle = _any_cycle(problem)
        watch.budget.report(1.0, None, _NO_CYCLE_NOTICE)
    value = score(problem, cycle).value
    return PaperRun(
        cycle=cycle,
        value=value,
        stop_reason=watch.budget.stop_reason(value) or StopReason.ITERATIONS,
        is_sampled=is_sampled,
        strategy_estimates=sampler.estimates,
        cycle_values=sampler.values,
        cycles=tuple(map(tuple, sampler.cycles)),
        strategies=tuple(strategies),
        strategy_values=values,
        step_seconds=sampler.step_seconds,
        sample_seconds=sampler.sample_seconds,
    )


def starting_cycles(
    problem: Problem, *, budget: Budget | None = None, seed: int = 0, count: int = 2
) -> list[Cycle]:
    """At most `count` cycles from briefly trained strategies, the best first, to start a search."""
    run = solve_paper(problem, budget=budget, seed=seed, restarts=count, **_BRIEF)
    values = np.nan_to_num(run.cycle_values, nan=-np.inf)
    best = [run.cycles[r][values[r].argmax()] for r in np.argsort(-values.max(axis=1))]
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
        self._programs: dict[tuple, Callable] = {}

    def sample(self, step: Step) -> None:
        cell = (step.run, step.step)
        self.estimates[cell], self.step_seconds[cell] = step.value, step.seconds
        chain = chain_from(step.task, step.logits, np)
        depot = self._problem.depot
        start = np.int32(step.nodes.index(depot) if depot in step.nodes else 0)
        key = np.random.SeedSequence(self._seed, spawn_key=cell).generate_state(2)
        if (shape := (len(step.nodes), chain.linger is None)) not in self._programs:
            with self._watch.compiling():
                self._programs[shape] = _walk.lower(chain, key, start, self._walk_length).compile()
        began = time.perf_counter()
        states, waits = jax.device_get(self._programs[shape](chain, key, start))
        if found := self._find(states, np.array(step.nodes)[states], waits):
            self.cycles[cell], self.values[cell] = found
            self._watch.note(score(self._problem, found[0]).value)
        self.sample_seconds[cell] = time.perf_counter() - began


@partial(jax.jit, static_argnames="length")
def _walk(chain: Chain, key: Array, start: Array, length: int) -> tuple[Array, Array]:
    return follow(chain, jax.random.wrap_key_data(key, impl="threefry2x32"), start, length)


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
