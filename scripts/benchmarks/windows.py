"""Problems with narrow pay windows: the worst of several seeds against the best."""

import argparse
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.runs import print_table, run_command
from ihrrp_jax import Node, Payoff, Problem, save_problem

_GAPS = (40, 60, 90, 120, 180, 240)
_SIDE = 30


def generate(num_nodes: int, *, seed: int, unit: int = 1) -> Problem:
    """Optional nodes that pay in full from a gap to 15% beyond it, and nothing when early.

    With a coarser `unit` of time, the exact solver can take more of them.
    """
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, _SIDE + 1, (2, num_nodes))
    time = np.hypot(x[:, None] - x, y[:, None] - y) * rng.uniform(1, 1.3, (num_nodes, num_nodes))
    np.fill_diagonal(time, 3)
    nodes = []
    for v, gap in enumerate(rng.choice(_GAPS, num_nodes) // unit):
        pay = round(gap * unit * rng.uniform(0.35, 1))
        points = {gap - 1: 0, gap: pay, gap * 115 // 100: pay, gap * 3 // 2: 0}
        nodes.append(Node(f"w{v}", Payoff(list(points.items()))))
    return Problem(nodes, np.maximum(np.ceil(time / unit), 1), wait=rng.random(time.shape) < 0.5)


def main(arguments: list[str]) -> None:
    """Print the values of the given problems, and of generated ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=Path, nargs="*")
    parser.add_argument("--generated", type=int, default=1, help="how many, of 30 nodes")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args(arguments)

    def row(path: Path) -> list[object]:
        limit, seeds = ("--time-limit", options.seconds), range(options.seeds)
        runs = [run_command("solve", path, *limit, "--seed", seed) for seed in seeds]
        values, bound = [run["value"] for run in runs], min(run["bound"] for run in runs)
        figures = (f"{x:.4f}" for x in (max(values), fmean(values), min(values), bound))
        shares = 1 - min(values) / max(values), 1 - max(values) / bound
        return [path.stem, *figures, *(f"{share:.1%}" for share in shares)]

    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"generated-{seed}.json") for seed in range(options.generated)]
        for seed, path in enumerate(paths):
            save_problem(path, generate(30, seed=seed))
        header = [
            "Problem",
            "Best",
            "Mean",
            "Worst",
            "Bound",
            "Worst below best",
            "Best below bound",
        ]
        print_table(header, map(row, [*options.problems, *paths]))
