"""What each source of starting cycles is worth, when all get the same time."""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks.runs import print_table
from ihrrp_jax import Cycle, PaperProtocol, Problem, evaluate, load_problem, solve
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.cycles import search_cycle

_TRAINING_SHARE = 0.3


def _sampled(problem: Problem, seconds: float, seed: int) -> Cycle:
    protocol = PaperProtocol(restarts=1000)
    result = solve(problem, method="paper", time_limit=seconds, seed=seed, protocol=protocol)
    assert isinstance(result.schedule, Cycle)
    return result.schedule


def _values(problem: Problem, seconds: float, seed: int) -> list[float]:
    def searched(time_limit: float, starts: list[Cycle], *, construct: bool) -> Cycle:
        budget = Budget(time_limit=time_limit)
        return search_cycle(problem, budget, seed=seed, starts=starts, construct=construct)[0]

    sample = _sampled(problem, _TRAINING_SHARE * seconds, seed)
    rest = (1 - _TRAINING_SHARE) * seconds
    cycles = [
        _sampled(problem, seconds, seed),
        searched(rest, [sample], construct=False),
        searched(rest, [sample], construct=True),
        searched(seconds, [], construct=True),
    ]
    return [evaluate(problem, cycle) for cycle in cycles]


def main(arguments: list[str]) -> None:
    """Print the mean value that each source leads to."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args(arguments)

    def row(path: Path) -> list[str]:
        problem = load_problem(path)
        solve(problem, method="paper", protocol=PaperProtocol(restarts=1, steps=1))  # Compile.
        solve(problem, time_limit=0)
        runs = [_values(problem, options.seconds, seed) for seed in range(options.seeds)]
        return [path.stem, *(f"{fmean(values):.4f}" for values in zip(*runs, strict=True))]

    header = ["Problem", "Sampling alone", "Search from samples", "From both", "From construction"]
    print_table(header, map(row, options.problems))
