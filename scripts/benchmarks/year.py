"""A year with holidays, missed routes and changing sites, driven in three ways.

"blind" repeats the first cycle. "patched" does too, but takes in each month's new sites. "kept"
replans each week from the log and keeps the plan. "fresh" plans anew each week from the log.
"""

import argparse
import tempfile
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
from holidays import country_holidays

import ihrrp_jax as ir
from benchmarks.runs import print_table
from benchmarks.towns import new_sites, write_sites, write_table
from ihrrp_jax.planner.plan.plan import Plan

_FIRST_DAY, _WEEKS, _REGION = date(2027, 1, 4), 52, "DE-BY"
_SITES, _CREWS, _SERVICE = 300, 3, 25
_MISSED, _CHANGING = 0.05, 0.02
_WAYS = ("blind", "patched", "kept", "fresh")
_OUTLOOK = timedelta(days=13)
_FIRST_ITERATIONS = 400_000  # Counted, so that all but the fresh plans repeat.


class _Year:
    """What happens, whatever the plans are."""

    def __init__(self, seed: int) -> None:
        rng, self.tables = np.random.default_rng(seed), []
        sites, made = new_sites(rng, range(_SITES), _SERVICE), _SITES
        for week in range(_WEEKS):
            monday = _FIRST_DAY + timedelta(weeks=week)
            if week and monday.day <= 7:  # Half of those that change go, and half come.
                count = round(_CHANGING * _SITES / 2)
                gone = rng.choice(len(sites), count, replace=False)
                sites = [site for i, site in enumerate(sites) if i not in gone]
                sites, made = (
                    sites + new_sites(rng, range(made, made + count), _SERVICE),
                    made + count,
                )
            self.tables.append(sites)
        self.is_missed = rng.random((7 * _WEEKS, _CREWS)) < _MISSED
        self.holidays = country_holidays("DE", subdiv="BY")

    def late_days(self, log: list[tuple[str, date]]) -> int:
        """The days beyond each period, from a site's first day to its last."""
        spans: dict[str, list[int]] = {}
        for week, sites in enumerate(self.tables):
            for name, _, _, period, _ in sites:
                spans.setdefault(name, [7 * week - 1, 0, period])[1] = 7 * week + 7
        days: dict[str, list[int]] = {name: [] for name in spans}
        for name, day in log:
            days[name].append((day - _FIRST_DAY).days)
        return sum(
            max(b - a - period, 0)
            for name, (first, end, period) in spans.items()
            for a, b in pairwise([first, *days[name], end])
        )


def _habits_in(plan: Plan) -> dict[str, set[tuple[int, int]]]:
    habits: dict[str, set[tuple[int, int]]] = {}
    for day in plan.cycle:
        for route in day.routes:
            for name in (plan.nodes[stop.node].name for stop in route.stops):
                habits.setdefault(name, set()).add((day.date.weekday(), route.crew))
    return habits


def _drive(year: _Year, way: str, first: Plan, folder: Path, seconds: float) -> list[str]:
    plan, log, driving = first, list[tuple[str, date]](), 0.0
    habits: dict[str, set[tuple[int, int]]] = {}  # From the first cycle that has the site.
    usual, waiting = 0, 0  # The latter: days from missed visits to the next replan.
    for week, sites in enumerate(year.tables):
        monday, names = _FIRST_DAY + timedelta(weeks=week), {site[0] for site in sites}
        table = write_sites(folder / "sites.csv", sites)
        options = {"crews": _CREWS, "first_day": monday, "time_limit": seconds}
        if way in ("kept", "fresh"):
            options |= {"holidays": _REGION, "until": monday + _OUTLOOK}
            options["visits"] = write_table(folder / "log.csv", ("site", "date"), log)
            keeps = way == "kept" or not week
            plan = ir.plan(table, **options | ({"keep": plan, "time_limit": 0} if keeps else {}))
        elif way == "patched" and week and sites is not year.tables[week - 1]:
            plan = ir.plan(table, **options | {"keep": plan, "time_limit": 0})
        habits = _habits_in(plan) | habits
        for d in range(7 * week, 7 * week + 7):
            day = _FIRST_DAY + timedelta(days=d)
            days = plan.days if way in ("kept", "fresh") else plan.cycle
            for route in days[(day - plan.first_day).days % len(days)].routes:
                waiting += (7 - d % 7) * len(route.stops) * year.is_missed[d, route.crew]
                if day in year.holidays or year.is_missed[d, route.crew]:
                    continue
                stops = [v for v in route.path[1:-1] if plan.nodes[v].name in names]
                path = [route.origin, *stops, route.destination]
                driving += sum(plan.problem.move_cost[move] for move in pairwise(path))
                for name in (plan.nodes[v].name for v in stops):
                    log.append((name, day))
                    usual += (day.weekday(), route.crew) in habits[name]
    return [
        way,
        f"{year.late_days(log):,}",
        f"{waiting:,}" if way in ("kept", "fresh") else "",
        f"{len(log):,}",
        f"{driving / len(log):.2f}",
        f"{usual / len(log):.1%}",
    ]


def main(arguments: list[str]) -> None:
    """Print a row for each way."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark year", description=__doc__)
    parser.add_argument("ways", nargs="*", default=_WAYS, help=f"of {', '.join(_WAYS)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=1.5, help="of each fresh plan")
    given = parser.parse_args(arguments)
    year = _Year(given.seed)
    with tempfile.TemporaryDirectory() as name:
        table = write_sites(Path(name, "sites.csv"), year.tables[0])
        first = ir.plan(table, crews=_CREWS, first_day=_FIRST_DAY, iterations=_FIRST_ITERATIONS)
        print(
            f"The cycle has {len(first.cycle)} days and fills {first.shift_use:.0%} of the shifts."
        )
        rows = [_drive(year, way, first, Path(name), given.time_limit) for way in given.ways]
    print_table(
        [
            "way",
            "late days",
            "days from a miss to its replan",
            "visits",
            "minutes of driving a visit",
            "usual day and crew",
        ],
        rows,
    )
