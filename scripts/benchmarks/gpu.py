"""The pure functions on JAX's default device: their accuracy, Table 1, and runs a second.

It ends within eight minutes, and needs only JAX, Equinox, Optax, jaxtyping and lazy-loader.
The exit status is 1 if a result differs from the CPU's, and 3 if the time ran out.
"""

import argparse
import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from reproduction.published import PUBLISHED

import ihrrp_jax as ihrrp
from benchmarks.paper import RESTARTS, grids_of, print_table_1
from benchmarks.runs import print_table
from ihrrp_jax.rfm.precision import enable_x64

_SECONDS = 465  # Eight minutes, less the time to start.
_TOLERANCE = {"float64": 1e-7, "float32": 2e-3}  # Of the largest entry. TF32 would be further off.


class Size(NamedTuple):
    """How much is run."""

    k: int  # The grid of the checks and the batches.
    grids: tuple[int, ...]
    restarts: int
    batches: tuple[int, ...]
    cpu_batch: int  # To compare with.
    steps: int
    walk_length: int


_FULL = Size(4, tuple(PUBLISHED), RESTARTS, (1, 8, 64, 512, 4_096), 8, 50, 100_000)
_SMALL = Size(1, (2,), 2, (2,), 2, 5, 2_000)
_SHORTER_WALKS = 10  # In the batches, so that the largest fits a GPU's memory.


def _results(problem: Any, logits: Any, walk: Any) -> dict[str, Any]:
    """What is compared: each function's result, and a gradient."""
    functions = {
        "strategy_value": ihrrp.strategy_value,
        "estimate_value": ihrrp.estimate_value,
        "hitting_times": partial(ihrrp.hitting_times, horizon=200),
        "gap_moments": lambda *pair: jnp.stack(ihrrp.gap_moments(*pair)),
    }
    found = {}
    for name, function in functions.items():
        result, pull = jax.vjp(
            lambda at, of=function: of(problem, ihrrp.Strategy.from_logits(problem, at)), logits
        )
        found[name], (found[f"{name}, gradient"],) = result, pull(result)
    return found | {"find_cycle": ihrrp.find_cycle(problem, walk).value}


def print_accuracy(size: Size) -> bool:
    """Print the errors against float64 on the CPU, and say whether all are small."""
    problem, cpu = ihrrp.grid_problem(size.k), jax.devices("cpu")[0]
    logits = np.random.default_rng(0).normal(size=(2, *problem.time.shape))

    def walked() -> Any:
        strategy = ihrrp.Strategy.from_logits(problem, logits)
        return jax.device_get(ihrrp.sample_walk(problem, strategy, 0, length=size.walk_length))

    def run(dtype: str, device: Any) -> dict[str, Any]:
        with enable_x64(dtype == "float64"), jax.default_device(device):
            return jax.device_get(jax.jit(_results)(problem.arrays(), logits, walk))

    with enable_x64(True):
        with jax.default_device(cpu):
            walk = walked()
        is_same_walk = all(map(np.array_equal, walk, walked()))
    expected = run("float64", cpu)
    found = {dtype: run(dtype, jax.devices()[0]) for dtype in _TOLERANCE}
    rows, is_right = [["sample_walk", "same" if is_same_walk else "WRONG", ""]], is_same_walk
    for name, exact in expected.items():
        rows.append([name])
        for dtype, tolerance in _TOLERANCE.items():
            error = np.abs(found[dtype][name] - exact).max() / np.abs(exact).max()
            is_right &= error <= tolerance
            rows[-1].append(f"{error:.1e}" if error <= tolerance else f"{error:.1e} WRONG")
    print_table([f"Error against the CPU, k = {size.k}", *_TOLERANCE], rows)
    return bool(is_right)


def _batch_rows(size: Size) -> Iterator[list[str]]:
    problem, length = ihrrp.grid_problem(size.k).arrays(), size.walk_length // _SHORTER_WALKS
    functions = [
        jax.jit(jax.vmap(partial(function, steps=size.steps), (None, 0)))
        for function in (ihrrp.train, partial(ihrrp.paper_method, walk_length=length))
    ]
    cases = [(f"{size.cpu_batch}, on the CPU", size.cpu_batch, jax.devices("cpu")[0])]
    cases += [(f"{batch:,}", batch, jax.devices()[0]) for batch in size.batches]
    keys = [jax.device_put(jax.random.split(jax.random.key(0), n), at) for _, n, at in cases]
    with ThreadPoolExecutor(os.cpu_count()) as pool:  # All compile before any is timed.
        programs = [[pool.submit(f.lower(problem, k).compile) for f in functions] for k in keys]
    for (name, *_), batch, pair in zip(cases, keys, programs, strict=True):
        yield [name, *(_runs_a_second(each, problem, batch) for each in pair)]


def _runs_a_second(compiled: Any, problem: Any, keys: jax.Array) -> str:
    """The first call also loads the program, so a short one is made again."""
    try:
        for _ in range(2):
            began = time.perf_counter()
            jax.block_until_ready(compiled.result()(problem, keys))
            if (seconds := time.perf_counter() - began) > 5:
                break
    except jax.errors.JaxRuntimeError as error:
        if "RESOURCE_EXHAUSTED" not in str(error):
            raise
        return "out of memory"
    return f"{len(keys) / seconds:,.1f}"


def _run_out() -> None:
    print("\nThe time is up. What is not above was not measured.", flush=True)
    os._exit(3)  # Nothing else ends a running XLA program.


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="of problems (default: generated)")
    parser.add_argument("--small", action="store_true", help="only test the script, as on a CPU")
    parser.add_argument("--dtype", choices=list(_TOLERANCE), default="float32", help="to time")
    options = parser.parse_args(arguments)
    clock = threading.Timer(_SECONDS, _run_out)
    clock.daemon = True
    clock.start()
    device = jax.devices()[0]
    size = _SMALL if options.small or device.platform == "cpu" else _FULL
    note = " This is the small size, which only tests the script." * (size is _SMALL)
    print(f"JAX {jax.__version__} on {device.device_kind}.{note}\n", flush=True)
    is_right = print_accuracy(size)
    jax.config.update("jax_enable_x64", options.dtype == "float64")
    grids = grids_of(list(size.grids), options.folder)
    print_table_1(grids, size.restarts, steps=size.steps, walk_length=size.walk_length)
    walks = f"`paper_method`, walks of {size.walk_length // _SHORTER_WALKS:,}"
    print_table([f"Runs a second, k = {size.k}, by batch", "`train`", walks], _batch_rows(size))
    sys.exit(0 if is_right else 1)
