"""Solve each problem in a folder with several seeds, and compare with a reference file."""

import argparse
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.runs import print_table
from benchmarks.trials import Job, Row, add_options, matches, read_references, run_jobs, solve_file
from ihrrp_jax import load_problem


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser, seeds=5, pyvrp=["weekly-*"])
    parser.add_argument("reference", type=Path, help="a CSV with problem, reference and bound")
    parser.add_argument("--seconds", type=float, help="default: 30, and 60 with shifts")
    return parser.parse_args(arguments)


def _run(options: argparse.Namespace, job: Job) -> Row:
    problem, schedule, row = solve_file(
        options.folder / f"{job.problem}.json", job, options.checker
    )
    if matches(job.problem, options.pyvrp):
        from benchmarks.pyvrp_peer import weekly_driving

        row["driving"] = weekly_driving(problem, schedule)
    return row


def _jobs(options: argparse.Namespace, names: list[str]) -> list[Job]:
    jobs = []
    for name in names:
        problem = load_problem(options.folder / f"{name}.json")
        limit = float(options.seconds or (60 if problem.shifts else 30))
        solvers = ["ihrrp", "pyvrp"] if matches(name, options.pyvrp) else ["ihrrp"]
        for seed in range(options.seeds):
            jobs += [Job(name, solver, seed, limit, options.one_core) for solver in solvers]
    return jobs


def main(arguments: list[str]) -> None:
    """Print the mean and the worst value on each problem."""
    options = _options(arguments)
    references = read_references(options.reference, options.only)
    jobs = _jobs(options, list(references))
    column = run_jobs(options, jobs, partial(_run, options), ["driving"]).column

    def value_row(name: str) -> list[str]:
        values, reference = column(name, "value"), float(references[name]["reference"])
        figures = (reference, fmean(values), min(values))
        bounds = (float(references[name]["bound"]), max(column(name, "bound")))
        share, slowest = f"{fmean(values) / reference:.2%}", f"{max(column(name, 'wall')):.1f}"
        return [name, *(f"{x:.5f}" for x in figures), share, *(f"{x:.5f}" for x in bounds), slowest]

    def driving_row(name: str) -> list[str]:
        ours, theirs = column(name, "driving"), column(name, "driving", "pyvrp")
        figures = (fmean(ours), max(ours), fmean(theirs), max(theirs))
        return [name, *(f"{x:.1f}" for x in figures), f"{fmean(ours) / fmean(theirs) - 1:+.2%}"]

    header = ["Problem", "Reference", "Mean", "Worst", "Mean / reference"]
    print_table(
        [*header, "Reference bound", "Our bound", "Slowest (s)"], map(value_row, references)
    )
    if compared := [name for name in references if matches(name, options.pyvrp)]:
        header = ["Problem", "Mean driving", "Worst", "PyVRP's mean", "Its worst", "Difference"]
        print_table(header, map(driving_row, compared))
