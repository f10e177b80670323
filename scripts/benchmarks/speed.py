"""Training, exact gradients and Algorithm 2 against their plain versions, as ratios in one run."""

import argparse
import math
import multiprocessing
import os
import statistics
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from ihrrp_jax.evaluation.scoring import evaluate
from ihrrp_jax.model.files.problem_json import load_problem
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.rfm.precision import enable_x64
from ihrrp_jax.rfm.settings import Method
from ihrrp_jax.rfm.stretches import find_cycle
from ihrrp_jax.rfm.values import strategy_value
from ihrrp_jax.rfm.walks import sample_walk
from ihrrp_jax.strategies.optimizer import optimize
from ihrrp_jax.training.batches import Hooks, RunStep, train_runs
from ihrrp_jax.training.best_cycle import CycleFinder, best_cycle
from ihrrp_jax.training.runs import Run

from .baselines import plain_value_function, printed_best_value

_STEPS = 50
_ROUNDS = 3
_SAMPLED_STEP = 15  # The paper finds its best cycles about here.
_SEARCHED_STEPS = (1, 5, 10, _SAMPLED_STEP, 20, 30, 50)
_MAX_CYCLE_LENGTH = 300
_SCAN_OPERATIONS = 15  # For each move, site and age: 5 going down, and 10 going up.


class Timing(NamedTuple):
    seconds: float
    compile_seconds: float
    result: Any = None
    megabytes: float | None = None


def time_gradients(values: list[Callable[[Strategy], Any]], strategy: Strategy) -> list[Timing]:
    """Value and gradient of each function. The memory is all that XLA reserves for its program.

    They take turns, and each counts its best, since a shared machine's speed comes and goes.
    """
    programs, timings = [], []
    for value in values:
        began = time.perf_counter()
        programs.append(jax.jit(jax.value_and_grad(value)).lower(strategy).compile())
        memory: Any = programs[-1].memory_analysis()
        used = (
            memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
        )
        timings.append(Timing(math.inf, time.perf_counter() - began, None, used / 1e6))
    for _ in range(_ROUNDS):
        for i, program in enumerate(programs):
            began = time.perf_counter()
            result = jax.block_until_ready(program(strategy))
            seconds = min(time.perf_counter() - began, timings[i].seconds)
            timings[i] = timings[i]._replace(seconds=seconds, result=result)
    return timings


def time_training(problem: Problem) -> Timing:
    """A whole step of the package's own loop, the optimiser's update included."""
    steps: list[RunStep] = []
    began = time.perf_counter()
    run = Run(problem=problem, seed=0, restart=0)
    list(train_runs([run], Method(steps=_STEPS), Hooks(on_step=steps.append)))
    times = [step.seconds for step in steps]
    return Timing(statistics.median(times), time.perf_counter() - began - sum(times), steps)


def step_seconds(problem: Problem) -> float:
    return time_training(problem).seconds


def compile_seconds(problem: Problem) -> float:
    """How much longer `optimize` takes the first time. Numba's kernels are on disk by now."""
    times = []
    for _ in range(2):
        began = time.perf_counter()
        optimize(problem, steps=1, restarts=1)
        times.append(time.perf_counter() - began)
    return times[0] - times[1]


def in_new_process(measure: Callable[[Problem], float], problem: Problem, cores: int) -> float:
    """A measurement with nothing compiled yet, on so many cores. It needs Linux to choose them."""
    mine = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(mine)[:cores])
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(measure, problem).result()
    finally:
        os.sched_setaffinity(0, mine)


def time_search(search: Callable[[int], float], length: int, repeats: int) -> Timing:
    """A search of a walk, after one of a short walk has compiled it."""
    began = time.perf_counter()
    search(_MAX_CYCLE_LENGTH)
    compile_seconds, times = time.perf_counter() - began, []
    for _ in range(repeats):
        began = time.perf_counter()
        value = search(length)
        times.append(time.perf_counter() - began)
    return Timing(statistics.median(times), compile_seconds, value)


def with_longer_horizon(problem: Problem, factor: int) -> Problem:
    """The problem with its longest payoffs stretched."""
    nodes = list(problem.nodes)
    for v, node in enumerate(nodes):
        if node.payoff and node.payoff.horizon == max(problem.horizons):
            points = [(gap * factor, pay) for gap, pay in node.payoff.points]
            nodes[v] = replace(node, payoff=Payoff(points, slope=node.payoff.slope))
    return Problem(nodes, np.where(problem.has_move, problem.time, np.inf), wait=problem.can_wait)


def time_algorithm_2(problem: Problem, strategy: Strategy, length: int) -> tuple[Timing, Timing]:
    """The printed and the incremental search, on the same walk."""
    walk = jax.device_get(sample_walk(problem, strategy, jax.random.key(0), length=length, start=0))
    finder = CycleFinder(problem)

    def part(moves: int) -> tuple[Any, Any, Any]:
        return walk.states[: moves + 1], walk.nodes[: moves + 1], walk.waits[:moves]

    def incremental(moves: int) -> float:
        found = finder.best_cycle(*part(moves), max_length=_MAX_CYCLE_LENGTH)
        return found[1] if found else -np.inf

    def printed(moves: int) -> float:
        return printed_best_value(problem, *part(moves), _MAX_CYCLE_LENGTH)

    return time_search(printed, length, 1), time_search(incremental, length, 5)


def find_cycle_ratios(problem: Problem, steps: list[RunStep], length: int) -> list[float]:
    """The time of `find_cycle` over that of `best_cycle`, on walks from all through training."""
    ratios = []
    for step in (steps[number - 1] for number in _SEARCHED_STEPS):
        walk = sample_walk(problem, step.task.strategy(step.logits), 0, length=length, start=0)
        pure, host = [], []
        for _ in range(_ROUNDS + 1):
            began = time.perf_counter()
            value = float(find_cycle(problem, walk).value)
            between = time.perf_counter()
            cycle = best_cycle(problem, walk)
            pure.append(between - began)
            host.append(time.perf_counter() - between)
        np.testing.assert_allclose(value, evaluate(problem, cycle), rtol=1e-9)
        ratios.append(min(pure) / min(host))
    return ratios


def gigaflops(problem: Problem, seconds: float) -> tuple[float, float]:
    """Those of the exact gradient, and of a large matrix product, which is near the cores' peak."""
    operations = _SCAN_OPERATIONS * sum(problem.horizons) * problem.num_nodes**2
    matrix, square = jax.numpy.ones((2048, 2048)), jax.jit(lambda matrix: matrix @ matrix)
    best = min(timeit.repeat(lambda: square(matrix).block_until_ready(), number=1, repeat=5))
    return operations / seconds / 1e9, 2 * len(matrix) ** 3 / best / 1e9


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of problems")
    parser.add_argument("--problem", default="grid-k20", help="one that allows waits")
    parser.add_argument("--walk-length", type=int, default=100_000)
    options = parser.parse_args(arguments)
    problem = load_problem(options.folder / f"{options.problem}.json")
    with enable_x64(True):
        training = time_training(problem)
        longer = time_training(with_longer_horizon(problem, 10))
        sampled, last = (
            step.task.strategy(step.logits)
            for step in (training.result[_SAMPLED_STEP - 1], training.result[-1])
        )
        values = [plain_value_function(problem), partial(strategy_value, problem)]
        plain, exact = time_gradients(values, last)
        printed, incremental = time_algorithm_2(problem, sampled, options.walk_length)
        ratios = find_cycle_ratios(problem, training.result, options.walk_length)
        attained, peak = gigaflops(problem, exact.seconds)
        # The step too counts its best round.
        rounds = [training.seconds, *(step_seconds(problem) for _ in range(_ROUNDS - 1))]
        training = training._replace(seconds=min(rounds))
    value = float(exact.result[0])
    np.testing.assert_allclose(float(plain.result[0]), value, rtol=1e-8)
    np.testing.assert_allclose(evaluate(problem, last), value, rtol=1e-8)
    np.testing.assert_allclose(incremental.result, printed.result, rtol=1e-9)
    print(f"| {options.problem} | Plain, s | Tuned, s | Ratio | Target | Compiling each, s |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, slow, fast, target in (
        ("Training step", plain, training, 300),
        ("Exact value and gradient", plain, exact, 8),
        ("Algorithm 2", printed, incremental, 20),
    ):
        print(
            f"| {name} | {slow.seconds:.2f} | {fast.seconds:.3f} "
            f"| {slow.seconds / fast.seconds:.1f}× | {target}× "
            f"| {slow.compile_seconds:.1f}, {fast.compile_seconds:.1f} |"
        )
    error = abs(training.result[-1].value / value - 1)
    print("\n| Check | Measured | Target |\n| --- | ---: | ---: |")
    print(f"| Value at step {_STEPS} | {value:.4f} | at least 4.01 on grid-k20 |")
    print(f"| Error of the estimate at step {_STEPS} | {error:.4%} | under 0.1% |")
    print(
        f"| Peak memory of the exact gradient | {exact.megabytes:.0f} MB "
        f"(plain: {plain.megabytes:.0f} MB) | under 1000 MB |"
    )
    print(f"| Its GFLOP/s | {attained:.1f}, {attained / peak:.0%} of a product's {peak:.0f} | |")
    print(
        f"| `find_cycle` over `best_cycle`, at steps {', '.join(map(str, _SEARCHED_STEPS))} "
        f"| {', '.join(f'{ratio:.1f}×' for ratio in ratios)} | at most 4× |"
    )
    slowdown = longer.seconds / training.seconds
    print(f"| Training step with ten times the horizon | {slowdown:.2f}× | at most 1.5× |")
    if hasattr(os, "sched_setaffinity"):
        cold = min(in_new_process(compile_seconds, problem, 2) for _ in range(_ROUNDS))
        print(
            f"| Compiling for `optimize`, cold | {cold:.1f} s, {cold / plain.seconds:.2f} of a "
            "plain step | 0.25 |"
        )
        one, two = (in_new_process(step_seconds, problem, cores) for cores in (1, 2))
        print(f"| A step on two cores against one | {one / two:.2f}× as fast | over 1× |")
