"""Timed runs of solvers on a folder of problems, checked, and logged so that they can resume."""

import argparse
import csv
import multiprocessing
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.runs import in_lanes, run_command
from ihrrp_jax import Problem, evaluate, load_problem, load_schedule, save_schedule
from ihrrp_jax.model.schedule import Schedule

Row = dict[str, Any]


class Job(NamedTuple):
    """One run. Any solver but "pyvrp" is ours."""

    problem: str
    solver: str
    seed: int
    limit: float
    one_core: bool


class Runs(NamedTuple):
    """The rows of a log."""

    rows: list[dict[str, str]]

    def column(self, problem: str, key: str, solver: str = "ihrrp") -> list[float]:
        """One figure from each of a solver's runs on a problem."""
        own = (row for row in self.rows if (row["problem"], row["solver"]) == (problem, solver))
        return [float(row[key]) for row in own]


def add_options(parser: argparse.ArgumentParser, *, seeds: int, pyvrp: list[str]) -> None:
    """Add the folder, and the flags that say what to run."""
    parser.add_argument("folder", type=Path, help="holds PROBLEM.json for each reference row")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--pyvrp", nargs="+", default=pyvrp, metavar="GLOB", help="also run PyVRP")
    parser.add_argument("--checker", type=Path, help="a script that must accept PROBLEM SCHEDULE")
    parser.add_argument("--one-core", action="store_true", help="a core a run, side by side")
    parser.add_argument("--log", type=Path, help="a CSV of runs; those in it are not repeated")


def matches(name: str, globs: Sequence[str]) -> bool:
    """Whether a flag's patterns choose a problem."""
    return any(fnmatch(name, glob) for glob in globs)


def read_references(path: Path, globs: Sequence[str]) -> dict[str, dict[str, str]]:
    """The rows of a reference file for the chosen problems."""
    rows = _read(path)
    return {row["problem"]: row for row in rows if matches(row["problem"], globs)}


def check(checker: Path | None, problem: Path, schedule: Path) -> None:
    """Raise unless an independent scorer, if there is one, accepts a schedule."""
    if checker:
        command = [sys.executable, checker, problem, schedule]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def solve_file(path: Path, job: Job, checker: Path | None) -> tuple[Problem, Schedule, Row]:
    """Run a job in a fresh process. Returns its problem, its schedule and its row of the log."""
    row = job._asdict()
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
        check(checker, path, out)
        problem = load_problem(path)
        schedule = load_schedule(out, problem)
    return problem, schedule, row | {"value": evaluate(problem, schedule)}


def run_jobs(
    options: argparse.Namespace, jobs: list[Job], run: Callable[[Job], Row], figures: Sequence[str]
) -> Runs:
    """Run the jobs that the log lacks. `figures` are the columns that `run` adds to a row."""

    def logged() -> dict[tuple[str, ...], dict[str, str]]:
        return {tuple(row[key] for key in Job._fields): row for row in _read(log)}

    with TemporaryDirectory() as folder:
        log = options.log or Path(folder, "runs.csv")
        with log.open("a", newline="", buffering=1) as file:
            writer = csv.DictWriter(file, [*Job._fields, "value", "bound", "wall", *figures])
            if not file.tell():
                writer.writeheader()
            done = logged()
            missing = [job for job in jobs if tuple(map(str, job)) not in done]
            for name in {job.problem for job in missing}:  # Compile outside the measured runs.
                run_command("solve", options.folder / f"{name}.json", "--iterations", 10)
            writer.writerows(in_lanes(run, missing, one_core=options.one_core))
        done = logged()
    return Runs([done[tuple(map(str, job))] for job in jobs])


def _run_pyvrp(path: Path, out: Path, job: Job) -> None:
    from benchmarks.pyvrp_peer import solve_with_pyvrp

    problem = load_problem(path)
    save_schedule(out, problem, solve_with_pyvrp(problem, seconds=job.limit, seed=job.seed))


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
