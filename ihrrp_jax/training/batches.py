"""The training loop: runs are bucketed by shape, cut into chunks, and stepped together.

A chunk is sharded over this process's devices. Runs never interact, so no device waits for another.
"""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.regions import regions_of
from ihrrp_jax.rfm.settings import Method
from ihrrp_jax.runtime.budget import available_cores
from ihrrp_jax.training.programs import Program, program_for, row, shape_of
from ihrrp_jax.training.runs import EndedRun, Run, Task
from ihrrp_jax.training.sampling import cycle_of, walk_key

_POLL_SECONDS = 0.1
_MOST_THREADS = 16
_CPU_CHUNK_BYTES = 2**20  # A wider chunk leaves the cache and gains nothing.
_CPU_WIDEST_CHUNK = 8
_ACCELERATOR_CHUNK_BYTES = 2**30
_LIVE_MATRICES = 48  # About how many real matrices of states by states one run holds at once.
_LIVE_SCAN_COLUMNS = 24  # And how many arrays of ages by states, if it uses the scan.
_LIVE_WALKS = 30  # And how many as long as a walk, if it searches one.


class Sample(NamedTuple):
    """The best cycle in one walk, with its exact value; or None and NaN."""

    cycle: Cycle | None
    value: float
    seconds: float


class RunStep(NamedTuple):
    """One run at one step."""

    run: int
    step: int
    value: float
    seconds: float
    task: Task
    logits: Logits
    sample: Sample | None  # If the method samples.


@dataclass(frozen=True, kw_only=True)
class Hooks:
    """How a caller follows and steers training. `on_step` and `finish` run in worker threads."""

    should_stop: Callable[[], bool] = lambda: False
    compiling: Callable[[], AbstractContextManager] = nullcontext
    report: Callable[[float], None] = lambda fraction: None
    on_step: Callable[[RunStep], None] | None = None
    finish: Callable[[int, EndedRun], Any] = lambda index, outcome: outcome


class _Member(NamedTuple):
    position: int
    run: Run
    task: Task


def train_runs(runs: Sequence[Run], method: Method, hooks: Hooks) -> Iterator[tuple[int, Any]]:
    """Train all runs. As each ends, yield its index and what `hooks.finish` makes of it."""
    devices = tuple(jax.local_devices())
    threads = _threads(devices)
    finishers = ThreadPoolExecutor(min(available_cores(), _MOST_THREADS))
    loop = _Loop(method, hooks, len(runs), finishers)
    pending: set[Future] = set()

    def collect(leave: int) -> Iterator[tuple[int, Any]]:
        while len(pending) > leave:
            ended, _ = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            pending.difference_update(ended)
            for future in ended:
                yield from future.result()
            hooks.report(float(loop.steps_done.mean()) / method.steps)

    with finishers, ThreadPoolExecutor(threads) as pool:
        try:
            for members in _buckets(runs, method, hooks):
                width = _chunk_width(members, method, devices, threads)
                for first in range(0, len(members), width):
                    yield from collect(leave=threads)
                    if hooks.should_stop():
                        break
                    chunk = members[first : first + width]
                    if not first:
                        program = program_for(method, chunk[0].task, devices, width)
                        program.compile(chunk[0].run, chunk[0].task, hooks.compiling)
                    pending.add(pool.submit(loop.run_chunk, program, chunk))
            yield from collect(leave=0)
        finally:
            loop.abandoned.set()


class _Loop:
    """Steps chunks, in any thread."""

    def __init__(self, method: Method, hooks: Hooks, num_runs: int, finishers: Executor) -> None:
        self.steps_done = np.zeros(num_runs, dtype=np.int32)
        self.abandoned = threading.Event()
        self._steps, self._sampling, self._hooks = method.steps, method.sampling, hooks
        self._finishers = finishers

    def run_chunk(self, program: Program, chunk: Sequence[_Member]) -> list[tuple[int, Any]]:
        history, cycles = np.full((2, len(chunk), self._steps), np.nan)
        positions = [member.position for member in chunk]
        other_slopes = np.array([member.task.other_slopes for member in chunk])
        with enable_x64(True):
            problems, rates, logits = program.inputs([(run, task) for _, run, task in chunk])
            gains, state = program.init(problems, rates, logits)
            for step in range(self._steps):
                if self._should_stop():
                    break
                began, logits = time.perf_counter(), state.logits
                state, values = program.step(problems, rates, gains, state)
                history[:, step] = np.asarray(values)[: len(chunk)] + other_slopes
                seconds = (time.perf_counter() - began) / len(chunk)
                samples = self._samples(program, chunk, step, problems, logits)
                cycles[:, step] = [each.value if each else np.nan for each in samples]
                self._tell(chunk, step, history[:, step], seconds, logits, samples)
                self.steps_done[positions] += 1
        is_cut = self._sampling is not None and self._should_stop()  # The last search may be.
        best = jax.device_get((state.best.logits, state.best.loss, state.is_diverged))

        def finished(i: int) -> tuple[int, Any] | None:
            position, _, task = chunk[i]
            if not self.steps_done[position] or self.abandoned.is_set():
                return None
            logits, loss, is_diverged = row(best, i)
            outcome = EndedRun(
                strategy=task.strategy(logits),
                estimate=task.other_slopes - float(loss),
                history=history[i],
                cycle_value=float(np.fmax.reduce(cycles[i])) if self._sampling else None,
                is_diverged=bool(is_diverged),
                is_complete=bool(self.steps_done[position] == self._steps) and not is_cut,
            )
            return position, self._hooks.finish(position, outcome)

        # A GPU trains a wide chunk in far less time than one core takes for its exact values.
        return list(filter(None, self._finishers.map(finished, range(len(chunk)))))

    def _should_stop(self) -> bool:
        return self.abandoned.is_set() or self._hooks.should_stop()

    def _samples(
        self, program: Program, chunk: Sequence[_Member], step: int, problems: Any, logits: Logits
    ) -> Sequence[Sample | None]:
        if self._sampling is None:
            return [None] * len(chunk)
        began, longest = time.perf_counter(), self._sampling.longest
        found = program.sample(problems, logits, [walk_key(each.run, step) for each in chunk])
        scored = []
        for i, (_, run, task) in enumerate(chunk):
            cycle = cycle_of(run, task, row(found, i), longest, self._should_stop)
            scored.append((cycle, np.nan if cycle is None else score(run.problem, cycle).value))
        return [Sample(*each, (time.perf_counter() - began) / len(chunk)) for each in scored]

    def _tell(
        self,
        chunk: Sequence[_Member],
        step: int,
        values: Any,
        seconds: float,
        logits: Logits,
        samples: Sequence[Sample | None],
    ) -> None:
        if self._hooks.on_step:
            logits = jax.device_get(logits)
            for i, (position, _, task) in enumerate(chunk):
                seen = RunStep(
                    position, step, float(values[i]), seconds, task, row(logits, i), samples[i]
                )
                self._hooks.on_step(seen)


def _buckets(runs: Sequence[Run], method: Method, hooks: Hooks) -> list[list[_Member]]:
    regions: dict[int, list[tuple[int, ...]]] = {}
    tasks: dict[tuple, tuple[Task, tuple]] = {}
    buckets = defaultdict(list)
    for position, run in enumerate(runs):
        if hooks.should_stop():
            return []
        if id(run.problem) not in regions:
            regions[id(run.problem)] = regions_of(run.problem)
        region = run.region(regions[id(run.problem)])
        if (key := (id(run.problem), region, run.memory)) not in tasks:
            task = Task.of(run.problem, region, run.memory, method)
            tasks[key] = (task, shape_of(task))
        task, shape = tasks[key]
        buckets[shape].append(_Member(position, run, task))
    return list(buckets.values())


def _threads(devices: tuple) -> int:
    if devices[0].platform != "cpu":
        return 2  # One finishes its runs on the host while the other keeps the devices busy.
    return min(math.ceil(available_cores() / len(devices)), _MOST_THREADS)


def _chunk_width(members: Sequence[_Member], method: Method, devices: tuple, threads: int) -> int:
    size, horizon = len(members[0].task.nodes), members[0].task.arrays.horizon
    cells = size * (_LIVE_MATRICES * size + _LIVE_SCAN_COLUMNS * horizon)
    if method.sampling is not None and devices[0].platform != "cpu":
        cells += _LIVE_WALKS * method.sampling.walk_length
    run_bytes = cells * np.dtype(method.dtype).itemsize
    if method.chunk_size is not None:
        each = math.ceil(min(method.chunk_size, len(members)) / len(devices))
    elif devices[0].platform == "cpu":
        even_share = math.ceil(len(members) / len(devices) / threads)
        each = min(_CPU_CHUNK_BYTES // run_bytes, _CPU_WIDEST_CHUNK, even_share)
    else:
        each = min(_ACCELERATOR_CHUNK_BYTES // run_bytes, math.ceil(len(members) / len(devices)))
    return max(each, 1) * len(devices)
