"""A year with holidays, missed routes and changing sites, driven in three ways.

"blind" repeats the first cycle. "patched" does too, but takes in each month's new sites. "kept"
replans from the log, each week and on the day after a miss, and keeps the plan. "fresh" plans anew
on those days.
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
_FIRST_ITERATIONS = 400_000  # Counted, so that the blind cycles repeat.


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
    plan, log, driving, usual, is_behind = first, list[tuple[str, date]](), 0.0, 0, False
    habits: dict[str, set[tuple[int, int]]] = {}  # From the first cycle that has the site.
    for d in range(7 * _WEEKS):
        day, sites = _FIRST_DAY + timedelta(days=d), year.tables[d // 7]
        names, is_replanned = {site[0] for site in sites}, way in ("kept", "fresh")
        options = {"crews": _CREWS, "first_day": day, "today": day, "keep": plan, "time_limit": 0}
        if is_replanned and (d % 7 == 0 or is_behind):
            options |= {"holidays": _REGION, "until": day + _OUTLOOK - timedelta(days=d % 7)}
            options["visits"] = write_table(folder / "log.csv", ("site", "date"), log)
            options |= {"keep": None if way == "fresh" and d else plan, "time_limit": seconds}
            plan = ir.plan(write_sites(folder / "sites.csv", sites), **options)
        elif way == "patched" and d and sites is not year.tables[(d - 1) // 7]:
            plan = ir.plan(write_sites(folder / "sites.csv", sites), **options)
        habits, is_behind = _habits_in(plan) | habits, False
        days = plan.days if is_replanned else plan.cycle
        for route in days[(day - plan.first_day).days % len(days)].routes:
            is_behind |= year.is_missed[d, route.crew]
            if day in year.holidays or year.is_missed[d, route.crew]:
                continue
            stops = [v for v in route.path[1:-1] if plan.nodes[v].name in names]
            path = [route.origin, *stops, route.destination]
            driving += sum(plan.problem.move_cost[move] for move in pairwise(path))
            for name in (plan.nodes[v].name for v in stops):
                log.append((name, day))
                usual += (day.weekday(), route.crew) in habits[name]
    figures = f"{year.late_days(log):,}", f"{len(log):,}", f"{driving / len(log):.2f}"
    return [way, *figures, f"{usual / len(log):.1%}"]


def main(arguments: list[str]) -> None:
    """Print a row for each way."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark year", description=__doc__)
    parser.add_argument("ways", nargs="*", default=_WAYS, help=f"of {', '.join(_WAYS)}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=1.5, help="of each replan")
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
            "visits",
            "minutes of driving a visit",
            "usual day and crew",
        ],
        rows,
    )
