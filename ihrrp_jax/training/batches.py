"""The training loop: runs are bucketed by shape, cut into chunks, and stepped under `vmap`.

A chunk is sharded over this process's devices. Runs never interact, so no device waits for another.
"""

import math
import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ihrrp_jax.rfm.ascent import Logits, Optimizer, Rates, ascend, begin, draw_logits, strategy_from
from ihrrp_jax.rfm.passage import GainTable
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.task import Task, make_task, regions_of, states_for
from ihrrp_jax.training.runs import Method, Run, Trained

_POLL_SECONDS = 0.1
_MOST_THREADS = 16
_CPU_CHUNK_BYTES = 2**20  # A wider chunk leaves the cache and gains nothing.
_CPU_WIDEST_CHUNK = 8
_ACCELERATOR_CHUNK_BYTES = 2**30
_LIVE_MATRICES = 48  # About how many real matrices of states by states one run holds at once.
_LIVE_SCAN_COLUMNS = 24  # And how many arrays of ages by states, if it uses the scan.


class Step(NamedTuple):
    """One run at one step."""

    run: int
    step: int
    value: float
    seconds: float
    task: Task
    nodes: tuple[int, ...]
    logits: Logits


@dataclass(frozen=True, kw_only=True)
class Hooks:
    """How a caller follows and steers training. `on_step` and `finish` run in worker threads."""

    should_stop: Callable[[], bool] = lambda: False
    compiling: Callable[[], AbstractContextManager] = nullcontext
    report: Callable[[float], None] = lambda fraction: None
    on_step: Callable[[Step], None] | None = None
    finish: Callable[[int, Trained], Any] = lambda index, trained: trained


class _Member(NamedTuple):
    position: int
    run: Run
    task: Task
    nodes: tuple[int, ...]


def train(runs: Sequence[Run], method: Method, hooks: Hooks) -> Iterator[tuple[int, Any]]:
    """Train all runs. As each ends, yield its index and what `hooks.finish` makes of it."""
    devices = tuple(jax.local_devices())
    threads = _threads(devices)
    loop = _Loop(method, hooks, len(runs))
    pending: set[Future] = set()

    def collect(leave: int) -> Iterator[tuple[int, Any]]:
        while len(pending) > leave:
            ended, _ = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            pending.difference_update(ended)
            for future in ended:
                yield from future.result()
            hooks.report(float(loop.steps_done.mean()) / method.steps)

    with ThreadPoolExecutor(threads) as pool:
        try:
            for members in _buckets(runs, method, hooks):
                width = _chunk_width(members, method, devices, threads)
                for first in range(0, len(members), width):
                    yield from collect(leave=threads)
                    if hooks.should_stop():
                        break
                    chunk = members[first : first + width]
                    if not first:
                        program = _program(method.optimizer, devices, width, _shape(chunk[0].task))
                        program.compile(chunk[0], hooks.compiling)
                    pending.add(pool.submit(loop.run_chunk, program, chunk))
            yield from collect(leave=0)
        finally:
            loop.abandoned.set()


class _Program:
    """The compiled start and step for chunks of one shape."""

    def __init__(self, optimizer: Optimizer, devices: tuple, width: int) -> None:
        self.width = width
        self._optimizer = optimizer
        self._sharding = NamedSharding(Mesh(np.array(devices), ("runs",)), PartitionSpec("runs"))
        self.begin: Any = None
        self.ascend: Any = None

    def inputs(self, chunk: Sequence[_Member]) -> tuple[Task, Rates, Logits]:
        """A chunk's arrays on the devices, filled up to the width with copies of its last run."""
        rows = []
        for _, run, task, _ in chunk:
            rates = np.array([run.learning_rate, run.beta1, run.beta2])
            with np.errstate(over="ignore"):  # An infinite rate diverges, and is marked.
                rates = rates.astype(task.time.dtype)
            logits = draw_logits(task, seed=run.seed, restart=run.restart, scale=run.start_scale)
            rows.append((task, Rates(*rates), logits))
        rows += rows[-1:] * (self.width - len(rows))
        return jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *rows), self._sharding)

    def compile(self, member: _Member, compiling: Callable[[], AbstractContextManager]) -> None:
        """Compile ahead of time, so that the caller can stop its clock."""
        if self.ascend is None:
            with compiling(), enable_x64(True):
                task, rates, logits = self.inputs([member])
                self.begin = self._batched(begin).lower(rates, logits).compile()
                state = self.begin(rates, logits)
                self.ascend = self._batched(ascend).lower(task, rates, state).compile()

    def _batched(self, function: Callable) -> Any:
        mesh, spec = self._sharding.mesh, self._sharding.spec
        each = jax.vmap(partial(function, self._optimizer))
        return jax.jit(
            jax.shard_map(each, mesh=mesh, in_specs=spec, out_specs=spec, check_vma=False)
        )


@lru_cache(maxsize=32)
def _program(optimizer: Optimizer, devices: tuple, width: int, shape: tuple) -> _Program:
    return _Program(optimizer, devices, width)


class _Loop:
    """Steps chunks, in any thread."""

    def __init__(self, method: Method, hooks: Hooks, num_runs: int) -> None:
        self.steps_done = np.zeros(num_runs, dtype=np.int32)
        self.abandoned = threading.Event()
        self._steps, self._hooks = method.steps, hooks

    def run_chunk(self, program: _Program, chunk: Sequence[_Member]) -> list[tuple[int, Any]]:
        history = np.full((len(chunk), self._steps), np.nan)
        positions = [member.position for member in chunk]
        with enable_x64(True):
            tasks, rates, logits = program.inputs(chunk)
            state = program.begin(rates, logits)
            for step in range(self._steps):
                if self.abandoned.is_set() or self._hooks.should_stop():
                    break
                began, logits = time.perf_counter(), state.logits
                state, values = program.ascend(tasks, rates, state)
                history[:, step] = np.asarray(values)[: len(chunk)]
                seconds = (time.perf_counter() - began) / len(chunk)
                self._tell(chunk, step, history[:, step], seconds, logits)
                self.steps_done[positions] += 1
        best = jax.device_get((state.best_logits, state.best_value, state.is_diverged))
        results = []
        for i, (position, _, task, nodes) in enumerate(chunk):
            if self.steps_done[position] and not self.abandoned.is_set():
                logits, estimate, is_diverged = _row(best, i)
                trained = Trained(
                    strategy=strategy_from(task, logits, nodes),
                    estimate=float(estimate),
                    history=history[i],
                    is_diverged=bool(is_diverged),
                    is_complete=bool(self.steps_done[position] == self._steps),
                )
                results.append((position, self._hooks.finish(position, trained)))
        return results

    def _tell(
        self, chunk: Sequence[_Member], step: int, values: Any, seconds: float, logits: Logits
    ) -> None:
        if self._hooks.on_step:
            logits = jax.device_get(logits)
            for i, (position, _, task, nodes) in enumerate(chunk):
                seen = Step(position, step, float(values[i]), seconds, task, nodes, _row(logits, i))
                self._hooks.on_step(seen)


def _row(tree: Any, i: int) -> Any:
    return jax.tree.map(lambda leaf: leaf[i], tree)


def _shape(task: Task) -> tuple:
    leaves, structure = jax.tree.flatten(task)
    return structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)


def _buckets(runs: Sequence[Run], method: Method, hooks: Hooks) -> list[list[_Member]]:
    regions: dict[int, list[tuple[int, ...]]] = {}
    tasks: dict[tuple, tuple[Task, tuple[int, ...], tuple]] = {}
    buckets = defaultdict(list)
    options = {key: getattr(method, key) for key in ("evaluator", "points", "dtype")}
    for position, run in enumerate(runs):
        if hooks.should_stop():
            return []
        if id(run.problem) not in regions:
            regions[id(run.problem)] = regions_of(run.problem)
        nodes = states_for(regions[id(run.problem)], run.restart, run.memory)
        if (key := (id(run.problem), nodes)) not in tasks:
            with hooks.compiling():
                task = make_task(run.problem, nodes, **options)
            tasks[key] = (task, nodes, _shape(task))
        task, nodes, shape = tasks[key]
        buckets[shape].append(_Member(position, run, task, nodes))
    return list(buckets.values())


def _threads(devices: tuple) -> int:
    if devices[0].platform != "cpu":
        return 2  # One finishes its runs on the host while the other keeps the devices busy.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(math.ceil((cores or 1) / len(devices)), _MOST_THREADS)


def _chunk_width(members: Sequence[_Member], method: Method, devices: tuple, threads: int) -> int:
    task = members[0].task
    run_bytes = _LIVE_MATRICES * task.time.nbytes
    if isinstance(task.gains, GainTable):
        run_bytes += _LIVE_SCAN_COLUMNS * len(task.gains.excess) * task.time[0].nbytes
    if method.chunk_size is not None:
        each = math.ceil(min(method.chunk_size, len(members)) / len(devices))
    elif devices[0].platform == "cpu":
        even_share = math.ceil(len(members) / len(devices) / threads)
        each = min(_CPU_CHUNK_BYTES // run_bytes, _CPU_WIDEST_CHUNK, even_share)
    else:
        each = min(_ACCELERATOR_CHUNK_BYTES // run_bytes, math.ceil(len(members) / len(devices)))
    return max(each, 1) * len(devices)
