"""Small plans whose every figure can be worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Result, StopReason
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.notices import Note
from ihrrp_jax.planner.on_calendar import make_plan
from ihrrp_jax.planner.plan.terms import PlanTerms

MONDAY = date(2027, 1, 4)
WEEK = (1, 1, 1, 1, 1, 0, 0)
AWKWARD_NAMES = (
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    "</noscript></script><img src=x onerror=\"document.title='markup'\">",
    "[bold red]Rich[/] {{ 7 * 7 }} &amp; :smile:",
    "Yard\\North; gate 2, left",
    "two\r\nEND:VEVENT\nlines \x1b[31m\x00",
    "<r><t>rich</t></r>",
    "{=A1}",
    "http://shop.invalid",
    "市川市役所 " * 12 + "🚚",
    "kiosk;=1+1",
)


def site(name, every=7, *, pay=1000, late_fee=1000, **options):
    return Node(name, Payoff.pro_rata(every=every, pay=pay, late_fee=late_fee), **options)


def problem_of(sites, *, drive=10, crews=WEEK, length=480, depot=None, unit="min"):
    """The depot is node 0. `drive` is one time for all moves, or a matrix; it is also the cost."""
    nodes = [depot or Node("Depot"), *sites]
    drives = np.broadcast_to(np.asarray(drive, dtype=float), (len(nodes), len(nodes)))
    time = drives + np.array([[node.service] for node in nodes])
    shifts = Shifts(length=length, crews=crews)
    return Problem(nodes, time, move_cost=drives, depot=nodes[0].name, shifts=shifts, unit=unit)


def plan_of(problem, routes_by_day, *, days=7, first_day=MONDAY, slack=1.0, **terms):
    rota = Rota([routes_by_day.get(day, []) for day in range(days)])
    value = score(problem, rota).value
    result = Result(
        schedule=rota,
        value=value,
        bound=value + slack,
        stop_reason=StopReason.TIME_LIMIT,
        method="search",
        seed=0,
        seconds=0.0,
    )
    terms = replace(PlanTerms.of(problem), **terms)
    return make_plan(problem, result, first_day=first_day, terms=terms)


def town_plan(**options):
    """Two weeks and two crews. The mill is late, and the island is left out."""
    sites = [
        site("Café", lat=50.01, lon=14.0, service=20, open=(0, 10)),
        site("School", 14, lat=50.02, lon=14.03, service=15, open=(60, 120)),
        site("Mill", lat=49.99, lon=14.02, service=5, days=[0]),
        site("Island", lat=50.03, lon=13.98, service=470),
    ]
    depot = Node("Depot", lat=50.0, lon=14.0)
    problem = problem_of(sites, crews=(2, 2, 2, 2, 2, 0, 0), depot=depot)
    return plan_of(problem, {0: [[1, 2], [3]], 7: [[1]]}, days=14, **options)


def van(name="Van 1", **options):
    return Crew(name, **{"start": "Depot", "hours": (0, 480), "days": range(5)} | options)


def fleet_problem(places, crews, *, drive=10, pattern_days=7):
    """As `problem_of`, with the places after the depot and no `depot` key."""
    nodes = [Node("Depot", lat=50.0, lon=14.0), *places]
    drives = np.broadcast_to(np.asarray(drive, dtype=float), (len(nodes), len(nodes)))
    time = drives + np.array([[node.service] for node in nodes])
    shifts = Fleet(crews, pattern_days=pattern_days)
    return Problem(nodes, time, move_cost=drives, shifts=shifts, unit="min")


def fleet_plan(names=("Van 1", "Van 2"), **options):
    """The first van tips and rests on Monday. The second ends at a yard, and also goes alone."""
    places = [
        site("Café", lat=50.01, lon=14.0, service=20, load=10, load_per_day=10),
        site("School", lat=50.02, lon=14.03, service=15, load=60),
        site("Mill", lat=49.99, lon=14.02, service=5, load_per_day=2.5),
        Node("Tip", lat=50.03, lon=13.98, service=10, unload=True),
        Node("Yard", lat=49.98, lon=14.04),
    ]
    crews = [
        van(names[0], capacity=100, break_length=30, break_window=(60, 90)),
        van(names[1], end="Yard", hours=(60, 300), days=[0, 3], regular=20, overtime_cost=1),
    ]
    routes = {
        0: [Route(1, [3]), Route(0, [1, 4, 2], leave=15, break_after=2)],
        3: [Route(1, [3], leave=90)],
    }
    return plan_of(fleet_problem(places, crews), routes, **{"load_names": ["kg"]} | options)


def awkward_plan(*, is_visited=True):
    sites = [site(name, lat=50 + i / 99, lon=14) for i, name in enumerate(AWKWARD_NAMES)]
    problem = problem_of(sites, depot=Node("<b>Depot</b>, east", lat=50, lon=14.1))
    routes = {0: [list(range(1, len(sites) + 1))]} if is_visited else {}
    return plan_of(problem, routes, findings=[Note.PARTS_NOT_READ(parts="<i>notice</i>")])


def insertions(problem, days, node):
    """Every rota that keeps the rules and has one more stop, at `node`, with the day of it."""
    for day, routes in enumerate(days):
        for r, route in enumerate([*routes, []]):
            for place in range(len(route) + 1):
                longer = [*routes[:r], [*route[:place], node, *route[place:]], *routes[r + 1 :]]
                changed = [*days[:day], longer, *days[day + 1 :]]
                try:
                    yield day, changed, score(problem, Rota(changed)).value
                except InputError:
                    continue
