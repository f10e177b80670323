"""The checker finds no fault in a good plan, and finds each kind of damage to it."""

import ast
import copy
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.planner.audit.cases import Case, Crew, Place
from tests.planner.audit.checker import find_faults
from tests.planner.audit.running import plan_files, run
from tests.planner.audit.writing import clock

MONDAY, TUESDAY = date(2030, 4, 8), date(2030, 4, 9)


def small_case():
    """The shop must be visited on Mondays, in a route with a break that ends at the tip."""
    places = [
        Place("Depot", (52.68, 1.15), "depot"),
        Place("Tip", (52.69, 1.12), "unload", service=10),
        Place("Shop", (52.71, 1.18), every="weekly", service=40, days=(0,), hours=((540, 600),)),
        Place("Kiosk", (52.66, 1.19), every="twice a week", service=10, load=20),
        Place("School", (52.7, 1.2), every="weekly", days=(2,), load=10),
        Place("Farm", (52.72, 1.1), every="2 weeks", needs=("crane",)),
    ]
    crews = [
        Crew("Ada", "Depot", "Depot", (0, 1, 2, 3, 4), 480, 960, 300, 50, (15, 570, 590), ("gas",)),
        Crew("Bo", "Depot", "Depot", (5,), 480, 490, 10, 50),
    ]
    closed = ((date(2030, 4, 25), date(2030, 4, 25)),)
    return Case(0, MONDAY, date(2030, 5, 5), places, crews, has_crew_table=True, closed=closed)


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    case, folder = small_case(), tmp_path_factory.mktemp("audit")
    rows, summary = plan_files(case, folder)
    return SimpleNamespace(case=case, rows=rows, summary=summary, printed=run(case, folder))


def rows_of(plan, site):
    return [row for row in plan.rows if row["site"] == site]


def edit_stop(name, **cells):
    return lambda plan: rows_of(plan, name)[0].update(cells)


def edit_route(site, number=0, **cells):
    def damage(plan):
        day = rows_of(plan, site)[number]["date"]
        for row in [row for row in plan.rows if row["date"] == day]:
            row.update(cells)

    return damage


def drop_stop(site, number):
    return lambda plan: plan.rows.remove(rows_of(plan, site)[number])


def serve_shop(start, end):
    return edit_stop("Shop", arrival=clock(start), start=clock(start), departure=clock(end))


def tighten(name, **rules):
    """A stricter rule does to the rows what a planner that overlooked it would."""

    def damage(plan):
        named = {item.name: item for item in [*plan.case.places, *plan.case.crews]}
        vars(named.get(name, plan.case)).update(rules)

    return damage


def both(first, second):
    return lambda plan: (first(plan), second(plan))


def claim(key=None, **claims):
    return lambda plan: (plan.summary[key][0] if key else plan.summary).update(claims)


def accuse_shop(plan):
    figures = {"period_days": 7, "visits": 4, "shortest_gap": 7, "longest_gap": 7}
    entry = {"name": "Shop", "status": "late", "first_visit": str(MONDAY), "days_overdue_at_end": 0}
    plan.summary["trouble"].append(plan.summary["trouble"][0] | figures | entry)


def reword(old, new):
    return lambda plan: vars(plan).update(printed=plan.printed.replace(old, new))


DAMAGES = [
    ("dates", edit_route("Shop", date="2030-04-01")),
    ("one route a day", edit_route("Shop", 2, date=str(MONDAY))),
    ("crew's days", edit_route("Shop", date="2030-04-14")),
    ("closed day", edit_route("Shop", date="2030-04-25")),
    ("closed day", tighten("case", holidays="GB-ENG")),
    ("away", tighten("Ada", away=((MONDAY, MONDAY),))),
    ("crew's hours", edit_route("Shop", leave="07:59")),
    ("shift", edit_route("Shop", back="15:00")),
    ("bases", edit_route("Shop", to="Tip")),
    ("travel", tighten("case", speed=25)),
    ("travel", edit_route("Shop", leave="09:20")),
    ("break", edit_route("Shop", break_after="")),
    ("break", edit_route("Shop", break_start="09:51", break_end="10:06")),
    ("service", serve_shop(550, 589)),
    ("hours", serve_shop(539, 579)),
    ("hours", serve_shop(561, 601)),
    ("hours", tighten("Shop", lunch=(565, 570))),
    ("hours", tighten("Shop", hours=(), hours_by_weekday={0: ((700, 800),), 1: ((540, 600),)})),
    ("hours", tighten("Tip", hours=((900, 960),))),
    ("days", edit_route("Shop", date=str(TUESDAY))),
    ("days", tighten("Shop", closed_days=(0,))),
    ("weeks", both(tighten("Shop", weeks=(1,)), tighten("case", week_names="numbered"))),
    ("weeks", both(tighten("Shop", weeks=(1,)), tighten("case", week_names="odd and even"))),
    ("weeks", both(tighten("Shop", weeks=(1,)), tighten("case", week_names="of the month"))),
    ("closed dates", tighten("Shop", closed_dates=((MONDAY, TUESDAY),))),
    ("max stops", tighten("Ada", max_stops=1)),
    ("max driving", tighten("Ada", max_driving=5)),
    ("max km", tighten("Ada", max_km=2)),
    ("closed dates", tighten("Shop", off_season=((12, 1), (4, 9)))),
    ("hours", tighten("Shop", other_hours=(((4, 1), (4, 9)), ((700, 800),)))),
    ("not sold", tighten("Shop", every="12 times a year")),
    ("not sold", tighten("Shop", every="on call")),
    ("unreported", tighten("Shop", rule="FREQ=MONTHLY;BYMONTHDAY=10")),
    ("skills", edit_stop("Shop", site="Farm")),
    ("own crew", tighten("Shop", crew="Bo")),
    ("load", edit_stop("Kiosk", load="19")),
    ("load", tighten("Kiosk", fill=1)),
    ("trip load", edit_stop("Kiosk", trip_load="1")),
    ("capacity", tighten("Ada", capacity=19)),
    ("unloading", edit_stop("Tip", site="Depot")),
    ("returns empty", drop_stop("Tip", -1)),
    ("min gap", tighten("Shop", min_gap=8)),
    ("min gap", tighten("Shop", min_gap=2, last_visit=date(2030, 4, 7))),
    ("same crew", both(edit_route("Shop", crew="Bo"), tighten("case", switches=("--same-crew",)))),
    (
        "same days",
        both(edit_route("Shop", date=str(TUESDAY)), tighten("case", switches=("--same-days",))),
    ),
    ("pattern", tighten("Shop", patterns=((1,), (2,)))),
    ("pattern", tighten("Shop", patterns=((0, 3),))),
    ("next visit", tighten("Shop", next_visit=date(2030, 4, 15))),
    ("rate", tighten("Kiosk", every="4 a week")),
    ("unreported", drop_stop("School", 0)),
    ("unreported", drop_stop("School", 1)),
    ("unreported", drop_stop("School", -1)),
    ("unreported", tighten("Shop", last_visit=date(2030, 3, 31))),
    ("unreported", claim(trouble=[])),
    ("false trouble", accuse_shop),
    ("status", claim("trouble", status="fine")),
    ("caveat", both(tighten("Ada", capacity=None), tighten("Bo", capacity=None))),
    ("site's figures", claim("trouble", visits=1)),
    ("cause", claim("trouble", cause="capacity")),
    ("cause", tighten("Shop", hours=((540, 579),))),
    ("counts", claim(sites=5)),
    ("closed days", claim(closed_days={})),
    ("timetable", claim("timetable", end="23:00")),
    ("timetable", claim("timetable", driving_minutes=1.0)),
    ("row", edit_stop("Shop", weekday="Tue")),
    ("changes", drop_stop("School", 1)),
    (
        "changes",
        claim(
            changes=[
                {
                    "site": "Shop",
                    "usual_date": str(MONDAY),
                    "new_date": None,
                    "crew": None,
                    "reason": "The day is closed.",
                }
            ]
        ),
    ),
    ("totals", claim(visits=1)),
    ("verdict", reword("1 site is left out", "2 sites are left out")),
    ("verdict", reword("1 site is left out", "Every site is visited on time")),
]


def broken_rules(plan):
    return {rule for rule, _ in find_faults(plan.case, plan.rows, plan.summary, plan.printed)}


def test_a_good_plan_has_no_fault(good):
    assert broken_rules(good) == set()


@pytest.mark.parametrize(("rule", "damage"), DAMAGES, ids=[rule for rule, _ in DAMAGES])
def test_damage_is_found(good, rule, damage):
    plan = copy.deepcopy(good)
    damage(plan)
    assert rule in broken_rules(plan)


def test_the_checker_shares_no_code_with_the_planner():
    folder = Path(__file__).parent
    for path in [folder / "cases.py", *(folder / "checker").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                line = ast.unparse(node)
                assert "ihrrp_jax" not in line
                assert "tests" not in line or ".audit.cases" in line or ".audit.checker" in line
