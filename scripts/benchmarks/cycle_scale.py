"""Vending problems of two sizes, each written in minutes and in seconds."""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.runs import in_lanes, print_table, run_command
from ihrrp_jax import Node, Payoff, Problem, save_problem, vending_problem

_UNITS = {"minutes": 1, "seconds": 60}


def in_finer_unit(problem: Problem, factor: int) -> Problem:
    """The same problem with `factor` time units in place of each one."""

    def finer(node: Node) -> Node:
        assert node.payoff
        points = [(gap * factor, pay) for gap, pay in node.payoff.points]
        return replace(node, payoff=Payoff(points, slope=node.payoff.slope / factor))

    nodes = [finer(node) for node in problem.nodes]
    return Problem(nodes, problem.time * factor, move_cost=problem.move_cost, depot="depot")


def main(arguments: list[str]) -> None:
    """Print value, time and memory for each size and unit."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--seconds", type=float, default=55)
    parser.add_argument("--one-core", action="store_true", help="a core a run, side by side")
    options = parser.parse_args(arguments)

    def row(job: tuple[int, str]) -> list[object]:
        machines, unit = job
        with TemporaryDirectory() as folder:
            path = Path(folder, "problem.json")
            save_problem(path, in_finer_unit(vending_problem(machines), _UNITS[unit]))
            run_command("solve", path, "--time-limit", 0)  # Compile outside the measured run.
            ran = run_command("solve", path, "--time-limit", options.seconds)
        rates = [f"{ran[key] * _UNITS[unit]:.5f}" for key in ("value", "bound")]
        unserved = sum(not node["visits"] for node in ran["nodes"])
        costs = f"{ran['wall']:.1f}", f"{ran['peak']:.0f}"
        return [f"{machines:,} in {unit}", *rates, unserved, f"{ran['stops']:,}", *costs]

    header = ["Machines", "Value per minute", "Bound", "Unserved", "Stops", "Time (s)", "Peak (MB)"]
    print_table(header, in_lanes(row, product(options.machines, _UNITS), one_core=options.one_core))
