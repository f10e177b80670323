"""Plans on real dates: a firm's year of contracts, one-off jobs beside PyVRP, and a sick day."""

import argparse
import csv
import time
from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

import numpy as np

import ihrrp_jax as ir
from benchmarks.firms import FIRST_DAY, LAST_DAY, REGION, Customer, new_firm, write_firm
from benchmarks.runs import print_table, run_command
from benchmarks.towns import DEPOT, new_sites, write_table

_CUSTOMERS_PER_CREW = 100
_JOBS, _JOB_CREWS, _JOB_WEEKS, _MONDAY = 300, 2, 4, date(2027, 1, 4)


def _faults(customer: Customer, days: list[date]) -> tuple[bool, bool, bool]:
    """Whether it has the wrong number of visits, one out of its range, and two too close."""
    gaps = [(b - a).days for a, b in pairwise(days)]
    is_close = any(2 * gap < customer.mean_gap for gap in gaps)
    if customer.ranges is None:  # It was sold a longest gap.
        ends = [customer.term[0] - timedelta(1), *days, customer.term[1] + timedelta(1)]
        is_late = any(not 0 < (b - a).days <= customer.mean_gap for a, b in pairwise(ends))
        return False, is_late, is_close
    pairs = zip(customer.ranges, days, strict=False)
    return len(days) != len(customer.ranges), any(not a <= d <= b for (a, b), d in pairs), is_close


def _firm_row(folder: Path, size: int, seconds: float, seed: int) -> list[object]:
    firm, out = new_firm(size, seed), folder / "plan.csv"
    flags = [f"--crews={size // _CUSTOMERS_PER_CREW}", f"--from={FIRST_DAY}", f"--until={LAST_DAY}"]
    flags += ["--months=calendar", f"--holidays={REGION}", "--slip", f"--time-limit={seconds}"]
    ran = run_command("plan", write_firm(folder / "firm.csv", firm), *flags, f"--out={out}")
    days = defaultdict(list)
    for row in csv.DictReader(out.read_text("utf-8-sig").splitlines()):
        days[row["site"]].append(date.fromisoformat(row["date"]))
    faults = np.sum([_faults(each, days[each.cells["name"]]) for each in firm], axis=0)
    visits = sum(map(len, days.values()))
    driving = sum(route["driving_minutes"] for route in ran["timetable"]) / visits
    figures = f"{driving:.2f}", f"{ran['wall']:.0f}", f"{ran['peak']:,.0f}"
    return [f"{size:,}", f"{visits:,}", *faults, len(ran["trouble"]), *figures]


def _jobs_row(folder: Path, seconds: float, seed: int) -> tuple[float, float]:
    """Our minutes of driving and PyVRP's, for jobs that may each come within one to ten days."""
    from benchmarks.pyvrp_peer import jobs_driving

    rng, workdays = np.random.default_rng(seed), [d for d in range(7 * _JOB_WEEKS) if d % 7 < 5]
    firsts = rng.integers(0, len(workdays), _JOBS)
    lasts = np.minimum(firsts + rng.integers(0, 10, _JOBS), len(workdays) - 1)
    spans = [(workdays[a], workdays[b]) for a, b in zip(firsts, lasts, strict=True)]
    rows = [
        (*site[:3], "once", site[4], *(_MONDAY + timedelta(day) for day in span))
        for site, span in zip(new_sites(rng, range(_JOBS), 35), spans, strict=True)
    ]
    header = "name", "lat", "lon", "every", "service", "not before", "due"
    table = write_table(folder / "jobs.csv", header, [DEPOT, *rows])
    until = _MONDAY + timedelta(workdays[-1])
    plan = ir.plan(table, crews=_JOB_CREWS, first_day=_MONDAY, until=until, time_limit=seconds)
    assert not plan.troubled_sites and all(len(site.visits) == 1 for site in plan.sites)
    ours = sum(route.driving_minutes for day in plan.days for route in day.routes)
    return ours, jobs_driving(plan.problem, spans, workdays, _JOB_CREWS, seconds, seed) / 60


def _sick_day_rows(folder: Path, seed: int) -> list[list[object]]:
    """Each of five days in turn, the crew with the longest route calls in sick."""
    table = write_firm(folder / "firm.csv", new_firm(3 * _CUSTOMERS_PER_CREW, seed))
    options = {"until": LAST_DAY, "months": "calendar", "holidays": REGION, "slip": True}
    crews = [{"name": name, "away": ""} for name in "ABC"]
    old, rows = ir.plan(table, fleet=crews, first_day=FIRST_DAY, **options), []
    assert not ir.plan(table, fleet=crews, first_day=FIRST_DAY, keep=old, **options).replan.moves
    for day in [day for day in old.days[60:] if day.routes][:5]:
        lost = max(day.routes, key=lambda route: len(route.stops))
        away = [c | {"away": str(day.date) * (i == lost.crew)} for i, c in enumerate(crews)]
        began = time.perf_counter()
        new = ir.plan(table, fleet=away, first_day=day.date, keep=old, **options)
        seconds, names = time.perf_counter() - began, {old.nodes[v].name for v in lost.path}
        others = [move for move in new.replan.moves if move.site not in names]
        timed = sum(bool(a and b and (a.date, a.crew) == (b.date, b.crew)) for _, a, b in others)
        late = len(new.troubled_sites)
        rows.append([day.date, len(lost.stops), len(others) - timed, timed, late, seconds])
    return rows


def main(arguments: list[str]) -> None:
    """Print a table for each part."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark contracts", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["firm", "jobs", "sick"], help="firm, jobs, sick"
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[300, 3_000])
    parser.add_argument("--seconds", type=float, default=60, help="for the jobs, and for each firm")
    parser.add_argument("--seeds", type=int, default=3, help="of the jobs")
    given = parser.parse_args(arguments)
    with TemporaryDirectory() as name:
        folder = Path(name)
        if "firm" in given.parts:
            header = ["Customers", "Visits", "Wrong count", "Out of range", "Too close", "Reported"]
            rows = (_firm_row(folder, size, given.seconds, 0) for size in given.sizes)
            print_table([*header, "Minutes of driving a visit", "Seconds", "MB"], rows)
        if "jobs" in given.parts:
            runs = [_jobs_row(folder, given.seconds, seed) for seed in range(given.seeds)]
            labelled = [*enumerate(runs), ("Mean", tuple(map(fmean, zip(*runs, strict=True))))]
            print_table(
                ["Seed", "Our minutes of driving", "PyVRP's", "Ours above"],
                (
                    [seed, f"{a:,.0f}", f"{b:,.0f}", f"{a / b - 1:+.2%}"]
                    for seed, (a, b) in labelled
                ),
            )
        if "sick" in given.parts:
            sick = _sick_day_rows(folder, 0)
            header = [
                "Sick day",
                "Stops lost",
                "Others moved",
                "Others retimed",
                "Sites late",
                "Seconds",
            ]
            print_table(header, ([*row[:-1], f"{row[-1]:.2f}"] for row in sick))
            print(f"Median: {median(row[-1] for row in sick):.2f} s")
