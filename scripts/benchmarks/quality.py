"""Solve each problem in a folder with several seeds, and compare with a reference file."""

import argparse
import csv
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.runs import in_lanes, print_table, run_command
from ihrrp_jax import evaluate, load_problem, load_schedule

_COLUMNS = ("problem", "solver", "seed", "limit", "one_core", "value", "bound", "wall", "driving")


class _Job(NamedTuple):
    problem: str
    solver: str
    seed: int
    limit: float
    one_core: bool


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds PROBLEM.json for each reference row")
    parser.add_argument("reference", type=Path, help="a CSV with problem, reference and bound")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, help="default: 30, and 60 with shifts")
    parser.add_argument("--pyvrp", default="weekly-*", metavar="GLOB", help="also run PyVRP here")
    parser.add_argument("--checker", type=Path, help="a script that must accept PROBLEM SCHEDULE")
    parser.add_argument("--one-core", action="store_true", help="a core a run, side by side")
    parser.add_argument("--log", type=Path, help="a CSV of runs; those in it are not repeated")
    return parser.parse_args(arguments)


def _run_pyvrp(path: Path, out: Path, job: _Job) -> None:
    from benchmarks.pyvrp_peer import solve_with_pyvrp
    from ihrrp_jax import save_schedule

    problem = load_problem(path)
    save_schedule(out, problem, solve_with_pyvrp(problem, seconds=job.limit, seed=job.seed))


def _run(options: argparse.Namespace, job: _Job) -> dict[str, Any]:
    path, row = options.folder / f"{job.problem}.json", job._asdict()
    with TemporaryDirectory() as folder:
        out = Path(folder, "schedule.json")
        if job.solver == "pyvrp":
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                process.submit(_run_pyvrp, path, out, job).result()
        else:
            ran = run_command(
                "solve", path, "--time-limit", job.limit, "--seed", job.seed, "--out", out
            )
            row |= {"bound": ran["bound"], "wall": round(ran["wall"], 2)}
        if options.checker:
            check = [sys.executable, options.checker, path, out]
            subprocess.run(check, check=True, stdout=subprocess.DEVNULL)
        problem = load_problem(path)
        schedule = load_schedule(out, problem)
    if fnmatch(job.problem, options.pyvrp):
        from benchmarks.pyvrp_peer import weekly_driving

        row["driving"] = weekly_driving(problem, schedule)
    return row | {"value": evaluate(problem, schedule)}


def _jobs(options: argparse.Namespace, names: list[str]) -> list[_Job]:
    jobs = []
    for name in names:
        problem = load_problem(options.folder / f"{name}.json")
        limit = float(options.seconds or (60 if problem.shifts else 30))
        solvers = ["ihrrp", "pyvrp"] if fnmatch(name, options.pyvrp) else ["ihrrp"]
        for seed in range(options.seeds):
            jobs += [_Job(name, solver, seed, limit, options.one_core) for solver in solvers]
    return jobs


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _results(options: argparse.Namespace, jobs: list[_Job], log: Path) -> list[dict[str, str]]:
    def logged() -> dict[tuple[str, ...], dict[str, str]]:
        return {tuple(row[key] for key in _Job._fields): row for row in _read(log)}

    with log.open("a", newline="", buffering=1) as file:
        writer = csv.DictWriter(file, _COLUMNS)
        if not file.tell():
            writer.writeheader()
        done = logged()
        missing = [job for job in jobs if tuple(map(str, job)) not in done]
        for name in {job.problem for job in missing}:  # Compile outside the measured runs.
            run_command("solve", options.folder / f"{name}.json", "--iterations", 10)
        writer.writerows(in_lanes(partial(_run, options), missing, one_core=options.one_core))
    done = logged()
    return [done[tuple(map(str, job))] for job in jobs]


def main(arguments: list[str]) -> None:
    """Print the mean and the worst value on each problem."""
    options = _options(arguments)
    references = {
        row["problem"]: row
        for row in _read(options.reference)
        if any(fnmatch(row["problem"], pattern) for pattern in options.only)
    }
    with TemporaryDirectory() as folder:
        log = options.log or Path(folder, "runs.csv")
        runs = _results(options, _jobs(options, list(references)), log)

    def column(name: str, key: str, solver: str = "ihrrp") -> list[float]:
        return [
            float(run[key]) for run in runs if (run["problem"], run["solver"]) == (name, solver)
        ]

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
    if compared := [name for name in references if fnmatch(name, options.pyvrp)]:
        header = ["Problem", "Mean driving", "Worst", "PyVRP's mean", "Its worst", "Difference"]
        print_table(header, map(driving_row, compared))
