"""Whose is the gap? Problems cut down until the exact solver can tell."""

import argparse
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks import windows
from benchmarks.runs import print_table
from ihrrp_jax import Payoff, Problem, bound, evaluate, solve, vending_problem
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.cycles import search_cycle

_VENDING_UNIT = 20
_ITERATIONS = 1_000_000


def coarse_vending(machines: int, *, seed: int) -> Problem:
    """`vending_problem` with time in units of 20 minutes."""
    problem, nodes = vending_problem(machines, seed=seed), []
    for node in problem.nodes:
        assert node.payoff
        points = [(round(gap / _VENDING_UNIT), pay) for gap, pay in node.payoff.points]
        nodes.append(replace(node, payoff=Payoff(points, slope=node.payoff.slope * _VENDING_UNIT)))
    return Problem(nodes, np.ceil(problem.time / _VENDING_UNIT), move_cost=problem.move_cost)


def main(arguments: list[str]) -> None:
    """Print how far the search is below the optimum, and the optimum below the bound."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    seeds = range(parser.parse_args(arguments).seeds)
    families = {
        "Narrow windows, 5 nodes": [windows.generate(5, seed=seed, unit=20) for seed in seeds],
        "Vending, 4 machines": [coarse_vending(4, seed=seed) for seed in seeds],
    }

    def row(name: str) -> list[object]:
        by_search, by_bound = [], []
        for problem in families[name]:
            exact = solve(problem, method="exact")
            assert exact.is_optimal
            found, _ = search_cycle(problem, Budget(iterations=_ITERATIONS), seed=0)
            by_search.append(max(1 - evaluate(problem, found) / exact.value, 0))
            by_bound.append(1 - exact.value / bound(problem))
        return [name, *(f"{f(gaps):.2%}" for gaps in (by_search, by_bound) for f in (fmean, max))]

    header = ["Problems", "Search below optimum", "At most", "Optimum below bound", "At most"]
    print_table(header, map(row, families))
