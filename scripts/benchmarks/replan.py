"""How many sites a replan moves, and how long the command takes beside a fresh plan."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ihrrp_jax as ir
from benchmarks.towns import new_sites, write_sites


def _moved(folder: Path, seed: int) -> int:
    """Of 78 sites that stay, when three come and two go."""
    rng = np.random.default_rng(seed)
    sites = new_sites(rng, range(83), 25)
    options = {"first_day": "2027-01-04", "crews": 2, "time_limit": 2}
    old = ir.plan(write_sites(folder / "old.csv", sites[:80]), **options)
    new = ir.plan(write_sites(folder / "new.csv", sites[2:]), keep=old, **options)
    return sum(bool(change.before and change.after) for change in new.replan.changes)


def _seconds(*arguments: object) -> float:
    began, command = time.monotonic(), [sys.executable, "-m", "ihrrp_jax", "plan", "--crews=10"]
    subprocess.run([*command, *map(str, arguments)], check=True, capture_output=True)
    return time.monotonic() - began


def main(arguments: list[str]) -> None:
    """Print both."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark replan", description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60, help="of both large plans")
    limit = f"--time-limit={parser.parse_args(arguments).time_limit}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print("Others moved, of 78, for each seed:", *(_moved(folder, seed) for seed in range(5)))
        sites, plan = new_sites(np.random.default_rng(0), range(2_020), 12), folder / "plan.json"
        old, new = (
            write_sites(folder / "old.csv", sites[:2_000]),
            write_sites(folder / "new.csv", sites[20:]),
        )
        fresh = _seconds(old, limit, "--from=2027-01-04", f"--out={plan}")
        again = _seconds(new, limit, "--from=2027-01-11", f"--keep={plan}", f"--out={plan}")
        print(f"2,000 sites: fresh {fresh:.1f} s, replan {again:.1f} s, ratio {again / fresh:.2f}")
