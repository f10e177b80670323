"""How long whole commands take that do next to no search: on first use, and later."""

import argparse
import os
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.runs import print_table, run_command
from ihrrp_jax import save_problem, vending_problem
from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES, EXAMPLE_SITES

_REPEATS = 5


def main(arguments: list[str]) -> None:
    """Print both times for a plan with a fleet, a plain one and a cycle."""
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.

    def row(name: str, *command: object) -> list[object]:
        with TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = os.environ["XDG_CACHE_HOME"] = cache
            first, *later = (
                run_command(*command, "--time-limit", 0)["wall"] for _ in range(1 + _REPEATS)
            )
        return [name, f"{first:.1f}", f"{median(later):.2f}"]

    with TemporaryDirectory() as folder:
        save_problem(path := Path(folder, "vending.json"), vending_problem(40))
        rows = [
            row("A plan with a fleet", "plan", DEMO_SITES, "--fleet", DEMO_CREWS),
            row("A plain plan", "plan", EXAMPLE_SITES),
            row("A cycle", "solve", path),
        ]
    print_table(["Command", "First run (s)", "Later runs (s)"], rows)
