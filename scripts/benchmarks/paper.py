"""The paper's Table 1 by `paper_method`: all restarts on a grid in one call."""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from reproduction.published import PUBLISHED

import ihrrp_jax as ihrrp
from benchmarks.runs import peak_megabytes, print_table

RESTARTS = 12


def grids_of(sizes: list[int], folder: Path | None) -> dict[int, ihrrp.Problem]:
    """From the folder's files, or else generated."""
    return {
        k: ihrrp.load_problem(folder / f"grid-k{k:02}.json") if folder else ihrrp.grid_problem(k)
        for k in sizes
    }


def print_table_1(grids: dict[int, ihrrp.Problem], restarts: int, **options: Any) -> None:
    """Run the protocol on the grids in one call, and print the values and the time."""
    inputs = (
        ihrrp.stack_problems(list(grids.values())),
        jax.random.split(jax.random.key(0), restarts),
    )
    over_keys = jax.vmap(partial(ihrrp.paper_method, **options), (None, 0))
    began = time.perf_counter()
    program = jax.jit(jax.vmap(over_keys, (0, None))).lower(*inputs).compile()
    compiled = time.perf_counter()
    found = jax.device_get(program(*inputs))
    seconds = time.perf_counter() - compiled
    rows = []
    for k, values, cycles in zip(grids, found.value, found.cycle.value, strict=True):
        ours = ((np.mean(each), np.std(each)) for each in (values, cycles))
        pairs = zip(ours, (PUBLISHED[k].strategy, PUBLISHED[k].cycle), strict=True)
        rows.append([k, *(f"{mean:.2f} ± {spread:.2f}" for pair in pairs for mean, spread in pair)])
    print_table(["k", "Strategy", "Paper", "Cycle", "Paper"], rows)
    print(
        f"{found.value.size} runs in {found.value.dtype}: {seconds:.0f} s, and "
        f"{compiled - began:.0f} s to compile. The process peaked at {peak_megabytes():.0f} MB.\n",
        flush=True,
    )


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="of problems (default: generated)")
    parser.add_argument("--k", type=int, nargs="+", choices=list(PUBLISHED), default=[10, 20])
    parser.add_argument("--restarts", type=int, default=RESTARTS)
    parser.add_argument("--steps", type=int, default=50)
    options = parser.parse_args(arguments)
    jax.config.update("jax_enable_x64", True)
    for k in options.k:
        print_table_1(grids_of([k], options.folder), options.restarts, steps=options.steps)
