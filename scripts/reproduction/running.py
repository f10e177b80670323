"""Runs the restarts that are missing, in a process for each core."""

import math
import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from multiprocessing.queues import SimpleQueue

import numpy as np

from ihrrp_jax import Problem, evaluate, score
from ihrrp_jax.training.paper import solve_paper
from reproduction.study import Cell, Restart, Study

_CAN_PIN = hasattr(os, "sched_setaffinity")


def run_missing(study: Study, *, memory_seconds: float, memory_k: int, workers: int | None) -> None:
    """Run the tables' cells, then the memory study's up to `memory_k` until its time is spent."""
    cells = study.table_cells() + [cell for cell in study.memory_cells() if cell.k <= memory_k]
    finished = study.finished()
    cores = sorted(os.sched_getaffinity(0)) if _CAN_PIN else list(range(os.cpu_count() or 1))
    cores = cores[:workers]
    context = multiprocessing.get_context("spawn")  # JAX does not survive a fork.
    free = context.SimpleQueue()
    for core in cores:
        free.put(core)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # A worker loads it before it is pinned.
    deadline = math.inf
    pending: set[Future] = set()

    def collect(leave: int) -> None:
        while len(pending) > leave:
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                pending.remove(future)
                print(future.result(), file=sys.stderr, flush=True)

    with ProcessPoolExecutor(len(cores), context, _settle, (free,)) as pool:
        try:
            for cell in (cell for cell in cells if cell not in finished):
                collect(leave=len(cores) - 1)
                if cell.memory > 1:
                    deadline = min(deadline, time.time() + memory_seconds)
                if time.time() >= deadline:
                    break
                pending.add(pool.submit(_run_cell, study, cell, deadline))
            collect(leave=0)
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise


def _settle(free: SimpleQueue) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends its workers.
    if _CAN_PIN:
        os.sched_setaffinity(0, {free.get()})


def _run_cell(study: Study, cell: Cell, deadline: float) -> str:
    """One process takes a whole cell, so that its programs are compiled once."""
    began = time.perf_counter()
    for number in range(study.protocol.restarts):
        entry = study.restart_entry(cell, number)
        if time.time() < deadline and not entry.load():
            entry.save(_run_restart(study.problems[cell.k], entry.settings)._asdict())
    return (
        f"k = {cell.k}, memory {cell.memory}: {len(study.restarts(cell))} of "
        f"{study.protocol.restarts} restarts saved, {time.perf_counter() - began:.0f} s"
    )


def _run_restart(problem: Problem, settings: dict) -> Restart:
    began = time.perf_counter()
    run = solve_paper(problem, **settings)
    seconds = time.perf_counter() - began
    record = run.record
    strategy = record.strategies[0]
    if strategy is None or run.stop_reason == "interrupted":
        raise KeyboardInterrupt  # Half a restart must not pass for a whole one.
    is_best = np.isclose(record.cycle_values[0], run.value, rtol=1e-9, atol=0)
    best = [cycle for cycle, ties in zip(record.cycles[0], is_best, strict=True) if cycle and ties]
    return Restart(
        strategy_value=evaluate(problem, strategy),
        strategy_estimates=record.strategy_estimates[0].tolist(),
        cycle_values=record.cycle_values[0].tolist(),
        best_cycles=[(len(cycle), int(score(problem, cycle).period)) for cycle in best],
        step_seconds=record.step_seconds[0].tolist(),
        sample_seconds=record.sample_seconds[0].tolist(),
        setup_seconds=float(seconds - record.step_seconds.sum() - record.sample_seconds.sum()),
    )
