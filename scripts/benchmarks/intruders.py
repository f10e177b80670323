"""The protection that patrols reach: against references, or on generated graphs."""

import argparse
import csv
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import ihrrp_jax as ihrrp
from benchmarks.runs import print_table, run_command
from ihrrp_jax.model.intruder import intruder_of
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.strategies.patrols.boards import Boards, BoardSize
from ihrrp_jax.strategies.patrols.cycles import short_tour
from ihrrp_jax.strategies.patrols.drafts import PatrolDraft
from ihrrp_jax.strategies.patrols.goal import Goal
from ihrrp_jax.strategies.patrols.ground import Ground, ground_of
from ihrrp_jax.strategies.patrols.trainer import USUAL_STEPS, Contender, Trainer

_SPACING, _SHARE_OF_A_TOUR = 7, 0.75


def _optimized(path: Path, times: object, sees: str, options: argparse.Namespace) -> dict:
    """The command's facts. With a checker, the protection is what that gives the saved file."""
    with TemporaryDirectory() as folder:
        out = Path(folder, "patrol.json")
        flags = ("--sees", sees, "--time-limit", options.seconds, "--seed", options.seed)
        ran = run_command("optimize", path, "--attack-time", times, *flags, "--out", out)
        if options.checker:
            command = [sys.executable, options.checker, path, out, str(times), sees]
            ran["protection"] = float(subprocess.check_output(command))
    return ran


def _figures(ran: dict, other: float) -> list[str]:
    levels = (f"{level:.5f}" for level in (ran["protection"], ran["bound"], other))
    costs = (f"{ran[key]:,.0f}" for key in ("states", "wall", "peak"))
    return [*levels, f"{ran['protection'] / other:.3f}", *costs]


def _reference_rows(options: argparse.Namespace) -> Iterator[list[str]]:
    with options.reference.open(newline="") as file:
        rows, ratios = list(csv.DictReader(file)), []
    for row in rows:
        path, times = options.reference.with_name(f"{row['problem']}.json"), row["attack_time"]
        ran, reference = _optimized(path, times, row["sees"], options), float(row["reference"])
        ratios.append(ran["protection"] / reference)
        yield [
            path.stem,
            "unlike" if "," in times else times,
            row["sees"],
            *_figures(ran, reference),
        ]
    yield ["Mean", *[""] * 5, f"{fmean(ratios):.3f}", *[""] * 3]


def streets(count: int, neighbours: int, seed: int) -> ihrrp.Problem:
    """Random points, joined by their spanning tree and each to its nearest."""
    xy = np.random.default_rng(seed).random((count, 2)) * _SPACING * np.sqrt(count)
    apart = np.linalg.norm(xy[:, None] - xy[None], axis=-1)
    is_joined = minimum_spanning_tree(apart).toarray() > 0
    is_joined[np.arange(count)[:, None], apart.argsort(axis=1)[:, 1 : 1 + neighbours]] = True
    time = np.where(is_joined | is_joined.T, np.ceil(apart), np.inf)
    return ihrrp.Problem([ihrrp.Node(f"n{v}", xy=at) for v, at in enumerate(xy)], time, wait=False)


def _memoryless(ground: Ground, tour: ihrrp.Cycle) -> float:
    """The same ascent, on one state a node and exact times: from even chances and from a tour."""
    origin, target = np.nonzero(ground.time)
    on_tour = np.zeros(ground.time.shape)
    on_tour[tour.stops, np.roll(tour.stops, -1)] = 1
    nodes, waits = np.arange(len(on_tour)), np.zeros_like(origin)
    offers = [
        Contender(
            PatrolDraft(
                nodes, origin, target, waits, 1 + lean * on_tour[origin, target]
            ).normalised()
        )
        for lean in (0, 10)
    ]
    boards = Boards(Goal(ground, 1), BoardSize(len(nodes), len(origin)), np.ones(1, int), np.inf)
    entries = Trainer(Budget()).trained(boards, offers, USUAL_STEPS, first_sharpness=2.0)
    return max(entry.weak_spot.protection for entry in entries)


def _generated_rows(options: argparse.Namespace) -> Iterator[list[str]]:
    for neighbours in options.neighbours:
        problem = streets(options.nodes, neighbours, options.seed)
        ground = ground_of(problem, intruder_of(problem, 10**6, "state", None))
        tours = (short_tour(ground, ground.targets, seed) for seed in range(20))
        tour = min(tours, key=lambda each: ground.legs(each).sum())
        time = int(_SHARE_OF_A_TOUR * ground.legs(tour).sum())
        with TemporaryDirectory() as folder:
            ihrrp.save_problem(path := Path(folder, "streets.json"), problem)
            ran = _optimized(path, time, "state", options)
        plain = _memoryless(ground_of(problem, intruder_of(problem, time, "state", None)), tour)
        yield [f"{problem.has_move.sum() // 2} streets", str(time), "state", *_figures(ran, plain)]


def main(arguments: list[str]) -> None:
    """Print a row for each command. Generated graphs are set against a patrol without memory."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "reference", type=Path, nargs="?", help="problem,attack_time,sees,reference"
    )
    parser.add_argument("--checker", type=Path)
    parser.add_argument("--nodes", type=int, default=200)
    parser.add_argument("--neighbours", type=int, nargs="+", default=[3])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    for sees in ("node", "state"):  # Numba compiles.
        ihrrp.optimize(streets(9, 3, 0), attack_time=40, sees=sees, time_limit=0.1)
    other = "Reference" if options.reference else "Memoryless"
    header = ["Problem", "Attack time", "Sees", "Protection", "Bound", other, "Ratio"]
    rows = (_reference_rows if options.reference else _generated_rows)(options)
    print_table([*header, "States", "Seconds", "MB"], rows)
