"""The crews' hours, the routes' lengths and the driving of invented towns, with `even` or not."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.runs import print_table
from benchmarks.towns import new_sites, write_sites
from ihrrp_jax import plan
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.planner.clock import HOUR, WEEK_DAYS
from ihrrp_jax.planner.even.workload import Workload

_SERVICE_MINUTES = 20
_SECOND_BASE = "48.19,11.68"  # 9 km from the middle of the town.
_TOWNS = {  # Sites, each crew's base, and whether sites keep their crew.
    "40 sites, 1 crew": (40, ["Depot"], False),
    "60 sites, 2 crews": (60, ["Depot"] * 2, False),
    "150 sites, 3 crews": (150, ["Depot"] * 3, False),
    "The same with --same-crew": (150, ["Depot"] * 3, True),
    "300 sites, 4 crews": (300, ["Depot"] * 4, False),
    "The same with two bases": (300, ["Depot", _SECOND_BASE] * 2, False),
}


def main(arguments: list[str]) -> None:
    """Print a row for each town."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=2000)
    options = {"iterations": parser.parse_args(arguments).iterations, "first_day": "2030-01-07"}
    rows = []
    for name, (size, bases, same_crew) in _TOWNS.items():
        sites = new_sites(np.random.default_rng(size), range(size), _SERVICE_MINUTES)
        fleet = [{"name": f"Crew {c}", "start": base} for c, base in enumerate(bases, 1)]
        with TemporaryDirectory() as folder:
            path = write_sites(Path(folder, "town.csv"), sites)
            plans = [
                plan(path, fleet=fleet, same_crew=same_crew, even=even, **options)
                for even in (False, True)
            ]
        usual, even = both = [Workload.of(FleetRules.of(p.problem), p.rota) for p in plans]
        weeks = (each.duties.sum(axis=0) * WEEK_DAYS / len(each.rota) for each in both)
        routes = (each.duties[each.duties > 0] for each in both)
        spans = (f"{own.min() / HOUR:.1f}-{own.max() / HOUR:.1f}" for own in (*weeks, *routes))
        rows.append([name, *spans, f"{even.rises(usual)[0]:+.1%}"])
    header = ["Town", "A crew's week (h)", "Even", "A route (h)", "Even", "Driving"]
    print_table(header, rows)
