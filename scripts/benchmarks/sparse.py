"""How the time of a sparse strategy's functions grows with its states, on one problem."""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

import ihrrp_jax as ihrrp
from benchmarks.runs import print_table

_ROUNDS = 3
_SHAPES = {"Skips along a ring": 8, "Moves to anywhere": None}  # How far a move may lead.


def _strategy(problem: ihrrp.Problem, size: int, reach: int | None) -> ihrrp.Strategy:
    """A ring of states at random nodes, each with two more moves."""
    rng, states = np.random.default_rng(0), np.repeat(np.arange(size), 3)
    ahead = np.where(np.arange(3 * size) % 3, rng.integers(2, reach or size, 3 * size), 1)
    nodes = rng.permutation(size) % problem.num_nodes
    moves = np.column_stack([states, (states + ahead) % size])
    return ihrrp.Strategy(nodes, np.tile([0.8, 0.1, 0.1], size), moves=moves)


def _seconds(calls: list[Callable[[], Any]]) -> list[float]:
    """The best time of each, once it is compiled. They take turns, as speed varies."""
    times = np.empty((_ROUNDS + 1, len(calls)))
    for turn, i in np.ndindex(times.shape):
        began = time.perf_counter()
        jax.block_until_ready(calls[i]())
        times[turn, i] = time.perf_counter() - began
    return times[1:].min(axis=0).tolist()


def _rows(problem: ihrrp.Problem, sizes: list[int]) -> Iterator[list[str]]:
    functions: dict[str, Callable[[ihrrp.Strategy], Any]] = {
        "`train`, one step": lambda start: ihrrp.train(problem, 0, start=start, steps=1),
        "Value and gradient": jax.value_and_grad(partial(ihrrp.strategy_value, problem)),
        "Invariant distribution": partial(ihrrp.invariant_distribution, problem),
        "Return times": lambda strategy: ihrrp.return_times(problem, strategy, 1),
        "A walk": lambda strategy: ihrrp.sample_walk(problem, strategy, 0),
    }
    for shape, reach in _SHAPES.items():
        strategies = [_strategy(problem, size, reach) for size in sizes]
        for name, function in functions.items():
            times = _seconds([partial(jax.jit(function), each) for each in strategies])
            yield [shape, name, *(f"{each:.3g}" for each in times), f"{times[1] / times[0]:.1f}×"]


def main(arguments: list[str]) -> None:
    """Print the seconds for so many states and for ten times as many."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path, help="one that has all moves")
    parser.add_argument("--states", type=int, default=400)
    options = parser.parse_args(arguments)
    jax.config.update("jax_enable_x64", True)
    sizes = [options.states, 10 * options.states]
    header = ["Moves", "Function", *(f"{size:,} states (s)" for size in sizes), "Ratio"]
    print_table(header, _rows(ihrrp.load_problem(options.problem), sizes))
