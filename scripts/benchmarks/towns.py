"""Invented towns of sites, as the tables that a planner would keep."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

SITE_COLUMNS = ("name", "lat", "lon", "every", "service")
DEPOT = ("Depot", 48.14, 11.58, "", "")


def new_sites(rng: np.random.Generator, numbers: Iterable[int], service: int) -> list[tuple]:
    """Sites within some 10 km of the depot, a third each weekly, fortnightly and monthly."""
    return [
        (
            f"Site {number}",
            round(DEPOT[1] + rng.normal(0, 0.04), 5),
            round(DEPOT[2] + rng.normal(0, 0.06), 5),
            int(rng.choice([7, 14, 28])),
            int(rng.integers(service // 2, 3 * service // 2 + 1)),
        )
        for number in numbers
    ]


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Path:
    """Write a CSV file, and return its path."""
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def write_sites(path: Path, sites: Iterable[tuple]) -> Path:
    """Write a table of sites with the depot."""
    return write_table(path, SITE_COLUMNS, [DEPOT, *sites])
