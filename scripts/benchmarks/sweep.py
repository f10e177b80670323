"""A sweep's cost per run against one compiled run, its compilations, cores and memory."""

import argparse
import os
import statistics
import time
from collections import Counter
from pathlib import Path
from typing import Any

import jax
import numpy as np

from benchmarks.runs import peak_megabytes
from ihrrp_jax.model.files.problem_json import load_problem
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.training.sweep_result import Sweep
from ihrrp_jax.training.sweeps import sweep

_RATES = np.linspace(0.15, 0.5, 8).tolist()
_RESTARTS = 12
_GROWTH = 10


def timed(problem: Problem, **options: Any) -> tuple[float, float, Sweep]:
    """Seconds per run, the mean number of busy cores, and the sweep."""
    wall, cpu = time.perf_counter(), time.process_time()
    found = sweep(problem, **options)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return wall / found.values.size, cpu / wall, found


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of problems")
    parser.add_argument("--problem", default="grid-k04")
    parser.add_argument("--growth-steps", type=int, default=5, help="steps in the test of memory")
    options = parser.parse_args(arguments)
    problem = load_problem(options.folder / f"{options.problem}.json")
    compiled: Counter[str] = Counter()

    def count(event: str, _: float, fun_name: Any = "", **__: Any) -> None:
        if event.endswith("backend_compile_duration"):
            compiled[fun_name] += 1

    jax.monitoring.register_event_duration_secs_listener(count)
    grid = {"learning_rate": _RATES, "restarts": _RESTARTS}
    first = timed(problem, **grid, steps=1)[0] * len(_RATES) * _RESTARTS
    each, cores, double = timed(problem, **grid)
    programs = ", ".join(f"{name} ×{times}" for name, times in compiled.items())
    sweep(problem, **grid, steps=options.growth_steps)
    before = peak_megabytes()
    sweep(problem, learning_rate=_RATES, restarts=_GROWTH * _RESTARTS, steps=options.growth_steps)
    after = peak_megabytes()
    sweep(problem, restarts=1)
    alone = statistics.median(timed(problem, restarts=1, seed=seed)[0] for seed in range(7))
    sweep(problem, **grid, steps=1, dtype="float32")
    each_single, _, single = timed(problem, **grid, dtype="float32")

    def error(found: Sweep) -> str:
        errors = [abs(run.estimate / run.value - 1) for run in found.runs]
        return f"median {np.median(errors):.4%}, worst {max(errors):.4%}"

    size = double.values.size
    rows = {
        "One compiled run alone": f"{alone:.3f} s",
        f"Per run in a sweep of {size}": f"{each:.3f} s ({each / alone:.2f}×; target: at most 1×)",
        "Programs compiled": f"{programs}; {first:.1f} s with one step of each run",
        "Busy cores": f"{cores:.2f} of {os.cpu_count()}",
        f"Peak memory, {size} and {_GROWTH * size} runs": f"{before:.0f} MB, {after:.0f} MB",
        "Per run in float32": f"{each_single:.3f} s",
        "Error of the estimate in float64": error(double),
        "Error of the estimate in float32": error(single),
        "Mean exact value, float64 and float32": (
            f"{double.values.mean():.4f}, {single.values.mean():.4f}"
        ),
    }
    print(f"| {options.problem} | |\n| --- | --- |")
    print("\n".join(f"| {name} | {figure} |" for name, figure in rows.items()))
