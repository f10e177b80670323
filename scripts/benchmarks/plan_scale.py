"""`ihrrp plan` on generated tables of weekly, fortnightly and monthly sites around one depot."""

import argparse
import csv
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.runs import print_table, run_command

_SITES_PER_CREW, _SITES_PER_TOWN = 190, 60
_TOWN_SHARE, _TOWN_KM = 0.8, 1.3
_KM_PER_DEGREE = np.array([68.4, 111.0])  # East and north, at the depot.
_DEPOT = np.array([10.0, 52.0])


def write_table(path: Path, num_sites: int, *, seed: int) -> None:
    """Most sites lie in towns, in a region that grows with their number."""
    rng, radius = np.random.default_rng(seed), 0.3 * np.sqrt(num_sites)
    towns = rng.uniform(-radius, radius, (max(num_sites // _SITES_PER_TOWN, 1), 2))
    is_in_town = rng.random((num_sites, 1)) < _TOWN_SHARE
    in_town = rng.choice(towns, num_sites) + rng.normal(0, _TOWN_KM, (num_sites, 2))
    places = np.where(is_in_town, in_town, rng.uniform(-radius, radius, (num_sites, 2)))
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerows([["name", "lon", "lat", "every", "service"], ["Depot", *_DEPOT, "", ""]])
        for i, place in enumerate((_DEPOT + places / _KM_PER_DEGREE).round(5)):
            every, service = rng.choice([7, 7, 14, 14, 28]), rng.choice([5, 10, 15, 20])
            table.writerow([f"Site {i}", *place, every, service])


def main(arguments: list[str]) -> None:
    """Print a row for each size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, nargs="+", default=[490, 1_000, 4_900, 10_000])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=1, help="of the table")
    options = parser.parse_args(arguments)
    run_command("demo", "--iterations", 0)  # Compile outside the measured runs.

    def row(num_sites: int) -> list[object]:
        crews = num_sites // _SITES_PER_CREW + 1
        with TemporaryDirectory() as folder:
            write_table(path := Path(folder, "sites.csv"), num_sites, seed=options.seed)
            flags = "--depot", "Depot", "--crews", crews, "--time-limit", options.seconds
            ran = run_command("plan", path, *flags)
        driving = 7 * ran["driving_hours"] / ran["cycle_days"]
        saving = 1 - ran["bound"] / ran["value"]
        costs = f"{ran['wall']:.0f}", f"{ran['peak']:,.0f}"
        return [
            f"{num_sites:,}",
            crews,
            len(ran["trouble"]),
            f"{driving:.2f}",
            f"{saving:.1%}",
            *costs,
        ]

    header = [
        "Sites",
        "Crews",
        "Late",
        "Driving (h/week)",
        "Could be saved",
        "Time (s)",
        "Peak (MB)",
    ]
    print_table(header, map(row, options.sites))
