"""Deadline problems whose deadline is the length of a TSPLIB instance's shortest tour."""

import argparse
import csv
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.runs import print_table, run_command
from ihrrp_jax import Problem, deadline_problem, save_problem

_MOST_NODES_WITHOUT_SLACK, _SLACK = 200, 0.005


def read_problem(path: Path, optimum: int) -> Problem:
    """From a file with the distances EUC_2D. Nodes in one place are a time unit apart."""
    lines = [line.split() for line in path.read_text().splitlines() if line.strip()[:1].isdigit()]
    x, y = np.array(lines, dtype=float)[:, 1:].T
    time = np.maximum(np.floor(np.hypot(x[:, None] - x, y[:, None] - y) + 0.5), 1)
    np.fill_diagonal(time, np.inf)
    deadline = int(optimum * (1 + _SLACK * (len(x) > _MOST_NODES_WITHOUT_SLACK)))
    return deadline_problem([deadline] * len(x), time)


def main(arguments: list[str]) -> None:
    """Print how many runs meet every deadline, and how soon."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with NAME.tsp files, and optima.csv")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args(arguments)
    with (options.folder / "optima.csv").open() as file:
        optima = {row["name"]: int(row["optimal_tour_length"]) for row in csv.DictReader(file)}

    def row(path: Path) -> list[object]:
        problem = read_problem(path, optima[path.stem])
        with TemporaryDirectory() as folder:
            save_problem(saved := Path(folder, "problem.json"), problem)
            run_command("solve", saved, "--time-limit", 0.1)  # Compile outside the measured runs.
            limit, seeds = ("--time-limit", options.seconds), range(options.seeds)
            runs = [run_command("solve", saved, *limit, "--seed", seed) for seed in seeds]
        met = sum(run["value"] > 1 - 1e-9 for run in runs)
        slowest = max(run["wall"] for run in runs)
        return [path.stem, problem.num_nodes, f"{met} of {len(runs)}", f"{slowest:.1f}"]

    paths = [path for path in sorted(options.folder.glob("*.tsp")) if "EUC_2D" in path.read_text()]
    print_table(["Problem", "Nodes", "Runs that reach 1", "Slowest (s)"], map(row, paths))
