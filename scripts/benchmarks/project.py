"""The changes of a working day, in projects that have been driven and logged for a long time."""

import argparse
import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import ihrrp_jax as ir
from benchmarks.runs import print_table
from benchmarks.towns import new_sites, write_sites

_FIRST_DAY, _QUARTER = date(2027, 1, 4), timedelta(weeks=13)
_SITES_PER_CREW, _SERVICE, _REPEATS = 100, 20, 5


def _driven(folder: Path, size: int, quarters: int) -> tuple[Path, date]:
    """A project whose visits were all made and logged, and the day on which it now stands."""
    table = write_sites(
        folder / "sites.csv", new_sites(np.random.default_rng(0), range(size), _SERVICE)
    )
    path, today = folder / f"{size}-{quarters}.ihrrp", _FIRST_DAY
    settings = {"crews": size // _SITES_PER_CREW, "first_day": today, "holidays": "DE-BY"}
    project = ir.Project.create(path, table, today=today, time_limit=10, **settings)
    for _ in range(quarters):
        ir.save_plan(folder / "log.csv", project.plan(until=today + _QUARTER - timedelta(1)))
        project.today = today = today + _QUARTER
        project.update(visits=folder / "log.csv").accept()
    return path, today


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began, result = time.perf_counter(), work()
    return time.perf_counter() - began, result


def _row(folder: Path, size: int, quarters: int) -> list[object]:
    path, today = _driven(folder, size, quarters)
    project, rng = ir.Project(path, today=today), np.random.default_rng(1)
    plan, logged, megabytes = project.plan(), project.report().counts.due, path.stat().st_size / 1e6
    times: dict[str, list[float]] = {key: [] for key in ("open", "offer", "move", "away")}
    for day in [day for day in plan.days[7:] if day.routes and day.date.weekday() < 4][:_REPEATS]:
        route, position = day.routes[0], new_sites(rng, [0], _SERVICE)[0][1:3]
        site, crew = plan.nodes[route.stops[0].node].name, plan.fleet[route.crew].name
        seconds, project = _timed(lambda: ir.Project(path, today=today))
        times["open"].append(seconds)
        # The first use of a project also reads its tables, and that counts as its time.
        times["offer"].append(_timed(lambda: project.offer(position, every="2 weeks"))[0])  # noqa: B023
        project = ir.Project(path, today=today)
        dates = day.date, day.date + timedelta(1)
        times["move"].append(_timed(lambda: project.move(site, *dates).accept(insist=True))[0])  # noqa: B023
        project = ir.Project(path, today=today)
        times["away"].append(_timed(lambda: project.away(crew, dates[0]).accept())[0])  # noqa: B023
        for _ in range(2):
            project.undo().accept()
    medians = (f"{median(own):.2f}" for own in times.values())
    return [f"{size:,}", f"{logged:,}", *medians, f"{megabytes:.1f}"]


def main(arguments: list[str]) -> None:
    """Print a row for each size."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark project", description=__doc__)
    parser.add_argument(
        "sizes", nargs="*", default=["200x4", "200x40", "2000x4"], help="SITESxQUARTERS"
    )
    timed = [f"{name} (s)" for name in ("Opening", "Offer", "Move", "Absence")]
    header = ["Sites", "Visits logged", *timed, "File (MB)"]
    with TemporaryDirectory() as name:
        sizes = (map(int, size.split("x")) for size in parser.parse_args(arguments).sizes)
        print_table(header, (_row(Path(name), *size) for size in sizes))
