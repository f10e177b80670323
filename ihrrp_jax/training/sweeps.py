"""Sweeps: every combination of problems, settings and restarts, trained in batches."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from hashlib import sha256
from itertools import product
from typing import Any

import jax
import numpy as np

from ihrrp_jax.evaluation.scoring import evaluate_strategy
from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, located
from ihrrp_jax.model.problem import Problem, check_no_shifts, checked_problem
from ihrrp_jax.model.result import Progress, StopReason
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.settings import (
    BETA1,
    BETA2,
    LEARNING_RATE,
    START_SCALE,
    Evaluator,
    Method,
    Optimizer,
    Sampling,
    rate_and_schedule,
)
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.training import processes
from ihrrp_jax.training.batches import train_runs
from ihrrp_jax.training.runs import EndedRun, Run, check_num_runs
from ihrrp_jax.training.scorable import check_scorable, pruned
from ihrrp_jax.training.sweep_result import Sweep, SweepRun
from ihrrp_jax.training.sweep_table import RUN_ID_DIGITS, Figures, append_run, resume_runs
from ihrrp_jax.training.watch import Watch

Values = float | Sequence[float]
_SETTINGS = ("learning_rate", "memory", "beta1", "beta2", "start_scale", "restart")
_SHARED = ("steps", "evaluator", "points", "dtype")


def sweep(
    problems: Problem | Sequence[Problem] | Mapping[str, Problem],
    *,
    learning_rate: Values = LEARNING_RATE,
    memory: int | Sequence[int] = 1,
    beta1: Values = BETA1,
    beta2: Values = BETA2,
    start_scale: Values = START_SCALE,
    steps: int = 50,
    restarts: int = 12,
    seed: Any = 0,
    optimizer: Optimizer = None,
    evaluator: Evaluator = "auto",
    points: int | None = None,
    dtype: Any = "float64",
    chunk_size: int | None = None,
    cycles: bool = False,
    keep_strategies: bool = False,
    out: PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Sweep:
    """Train every combination of problems, settings and restarts, on all of JAX's devices.

    The options are those of `optimize`; the first five may be lists. Problems go by their names,
    or by their keys in a mapping. At most `chunk_size` runs are stepped together. Rows are added
    to the CSV file `out` as runs finish, and the runs already in it are not repeated. Under
    `jax.distributed` every process makes this same call, and the first one writes the file.

    With `cycles`, each run follows the paper's whole protocol, and has a `cycle_value`.

    >>> from ihrrp_jax import two_node_problem
    >>> sweep(two_node_problem(), learning_rate=[0.1, 0.3], restarts=4).values.shape
    (1, 2, 4)
    """
    shared = {"steps": steps, "evaluator": evaluator, "points": points, "dtype": dtype}
    sampling = Sampling() if checks.flag(cycles, argument("cycles")) else None
    method = Method(optimizer=optimizer, chunk_size=chunk_size, sampling=sampling, **shared)  # type: ignore[arg-type]
    if rate_and_schedule(optimizer, learning_rate, beta1, beta2)[1]:
        raise InputError(
            "learning_rate is a schedule, and a sweep takes numbers. Build the schedule from each: "
            "optimizer=lambda rate: optax.adam(optax.cosine_decay_schedule(rate, 50))."
        )
    named = _named(problems)
    restart = range(check_num_runs(restarts, argument("restarts"), method))
    given = (learning_rate, memory, beta1, beta2, start_scale, restart)
    lists = {
        key: _listed(value, argument(key)) for key, value in zip(_SETTINGS, given, strict=True)
    }
    all_runs = _SweepRuns(named, lists, method, seed)
    budget = Budget(progress=progress)
    with budget.running():
        found = all_runs.resumed(out, budget)
        num_resumed = len(found)
        with closing(all_runs.train(found, budget, keep_strategies)) as finished:  # type: ignore[type-var]
            for index, run in finished:
                found[index] = run
                if out is not None and jax.process_index() == 0:
                    append_run(out, all_runs.row(index, run))
        if cycles and out is not None and jax.process_index() == 0:
            resume_runs(out)  # It drops the rows that have been replaced.
    values, cycle_values = np.full((2, len(all_runs.runs)), np.nan)
    values[list(found)] = [run.value for run in found.values()]
    cycle_values[list(found)] = [run.cycle_value for run in found.values()]
    swept = [key for key, value in zip(_SETTINGS, given, strict=True) if not _is_single(value)]
    axes = {"problem": tuple(named)} | {key: lists[key] for key in swept}
    is_complete, shape = len(found) == len(values), [len(axis) for axis in axes.values()]
    return Sweep(
        runs=tuple(found[index] for index in sorted(found)),
        values=values.reshape(shape),
        cycle_values=cycle_values.reshape(shape) if cycles else None,
        axes=axes,
        num_resumed=num_resumed,
        stop_reason=StopReason.ITERATIONS if is_complete else StopReason.INTERRUPTED,
    )


class _SweepRuns:
    """All runs of a sweep, each with an id that changes whenever its result could."""

    def __init__(
        self, named: Mapping[str, Problem], lists: Mapping[str, tuple], method: Method, seed: int
    ) -> None:
        each = math.prod(map(len, lists.values()))
        check_num_runs(len(named) * each, "The number of runs", method)
        self.runs: list[Run] = []
        self._method, self._ids = method, []
        self._names = [name for name in named for _ in range(each)]
        for name, given in named.items():
            with located(f"{name}: "):
                check_no_shifts(given)
                problem = checked_problem(given)
            combinations = (dict(zip(lists, row, strict=True)) for row in product(*lists.values()))
            runs = [Run(problem=problem, seed=seed, **settings) for settings in combinations]
            with located(f"{name}: "):
                for memory in {run.memory for run in runs}:
                    check_scorable(problem, memory)
            common = (name, _digest(problem), method.optimizer is None, _pick(method, _SHARED))
            for run in runs:
                digest = sha256(repr((common, run.seed, _pick(run, _SETTINGS))).encode())
                self._ids.append("r" + digest.hexdigest()[:RUN_ID_DIGITS])
            self.runs += runs

    def resumed(self, out: PathLike | None, budget: Budget) -> dict[int, SweepRun]:
        """The runs that are in the table already. Every process learns of them, or of a fault."""
        stored, fault, cycles = {}, None, self._method.sampling is not None
        try:
            stored = {} if out is None or jax.process_index() else resume_runs(out, cycles=cycles)
            if stored and self._method.optimizer is not None:
                raise InputError(
                    f"{out}: cannot tell if its rows are from this optimizer. Use another name."
                )
        except InputError as error:
            fault = str(error)
        messages = processes.gather(
            (sha256(repr((self._ids, cycles)).encode()).hexdigest(), stored, fault)
        )
        if len({digest for digest, _, _ in messages}) > 1:
            raise InputError("The processes were given different sweeps. Give all the same one.")
        _, stored, fault = messages[0]
        if fault:
            raise InputError(fault)
        found = {i: self._run(i, stored[key]) for i, key in enumerate(self._ids) if key in stored}
        if others := len(stored) - len(found):
            budget.report(
                0.0, None, f"{out} also holds {others:,} runs of another sweep. They stay."
            )
        lacking = [i for i, run in found.items() if cycles and run.cycle_value is None]
        if lacking:
            budget.report(0.0, None, f"Runs in {out} that lack a cycle are made again.")
        for index in lacking:
            del found[index]
        return found

    def train(
        self, done: Mapping[int, SweepRun], budget: Budget, keep_strategies: bool
    ) -> Iterator[tuple[int, SweepRun]]:
        """Train this process's share of what is not done, and yield the runs of all processes."""
        left = [index for index in range(len(self.runs)) if index not in done]
        share = processes.own_share(left)
        strategies: dict[int, Strategy] = {}

        def finish(position: int, trained: EndedRun) -> list | None:
            if not trained.is_complete:
                return None
            index = share[position]
            strategy = pruned(self.runs[index].problem, trained.strategy)
            value = evaluate_strategy(self.runs[index].problem, strategy).value
            if keep_strategies:
                strategies[index] = strategy
            figures = Figures(value, trained.estimate, trained.is_diverged, trained.cycle_value)
            return [index, figures, trained.history.tolist()]

        hooks = Watch(budget).hooks(finish=finish)
        ended = train_runs([self.runs[index] for index in share], self._method, hooks)
        for index, figures, history in processes.merged(row for _, row in ended if row):
            extras: dict[str, Any] = {
                "history": np.array(history),
                "strategy": strategies.get(index),
            }
            yield index, self._run(index, figures, **extras)

    def row(self, index: int, run: SweepRun) -> dict[str, Any]:
        """A run's cells in the table."""
        status = "diverged" if run.is_diverged else "ok"
        more = {"status": status, "seed": self.runs[index].seed, "run_id": self._ids[index]}
        return vars(run) | _pick(self._method, _SHARED) | more

    def _run(self, index: int, figures: Sequence, **extras: Any) -> SweepRun:
        found = Figures(*figures)._asdict()  # Between processes it travels as a list.
        settings = _pick(self.runs[index], _SETTINGS)
        return SweepRun(problem=self._names[index], **found, **settings, **extras)


def _digest(problem: Problem) -> str:
    """Stored tables hold ids that are made from this, so it must never change."""
    payoffs = problem.payoffs
    arrays = (payoffs.gaps, payoffs.pays, payoffs.slopes)
    arrays += (problem.time, problem.can_wait, problem.move_cost, problem.wait_cost)  # type: ignore[assignment]
    return sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def _pick(source: Any, keys: Sequence[str]) -> dict[str, Any]:
    return {key: getattr(source, key) for key in keys}


def _is_single(value: Any) -> bool:
    return not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0)


def _listed(value: Any, place: str) -> tuple:
    values = (value,) if _is_single(value) else tuple(checks.items(value, place))
    numbers = [checks.number(entry, place, low=0, high=1e308) for entry in values]
    if not values or len(set(numbers)) < len(values):
        raise InputError(f"{place} is empty or repeats a value. List each value once.")
    return values


def _named(problems: Any) -> dict[str, Problem]:
    if isinstance(problems, Mapping):
        named = {checks.text(key, "A problem's key"): value for key, value in problems.items()}
    else:
        listed = [problems] if isinstance(problems, Problem) else checks.items(problems, "problems")
        names = [getattr(problem, "name", None) or "problem" for problem in listed]
        is_unique = len(set(names)) == len(names)
        labels = names if is_unique else [f"{name} #{i}" for i, name in enumerate(names)]
        named = dict(zip(labels, listed, strict=True))
    if not named:
        raise InputError("problems is empty. Give at least one.")
    return named
