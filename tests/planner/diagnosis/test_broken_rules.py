"""The last check of a plan finds damage, and only damage."""

from dataclasses import replace

import pytest

from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.diagnosis.broken_rules import broken_in_plan
from ihrrp_jax.planner.plan.routes import Day
from tests.planner.plans import MONDAY, plan_of
from tests.planner.stages import prepare

SITES = [
    {"name": "Depot", "lat": 50.0, "lon": 14.0},
    {"name": "Shop", "lat": 50.01, "lon": 14.0, "every": 7, "min gap": 3, "days": "Mon-Thu"},
]
LATE, TWICE = "'Shop' is late.", "'Shop' has two visits on one day."
CLOSED = "a crew works that is closed or away."


def faults(calls, site=(), **settings):
    """What is found once the shop has so many routes on each day."""
    posed = prepare([SITES[0], SITES[1] | dict(site)], first_day=MONDAY, **settings)
    weekly = {0: [Route(0, [1])], 7: [Route(0, [1])]}
    plan = plan_of(posed.problem, weekly, days=14, periods=posed.terms.periods)
    days = [
        Day(date=day.date, crews=1, routes=plan.days[0].routes * calls.get(d, 0))
        for d, day in enumerate(plan.days)
    ]
    return broken_in_plan(replace(plan, days=tuple(days)), posed, posed.rules, [*range(7)] * 2)


@pytest.mark.parametrize(
    ("calls", "given", "found"),
    [
        ({0: 1, 7: 1}, {}, []),
        ({0: 2, 7: 1}, {}, ["Mon 4 Jan 2027: a crew has two routes.", TWICE]),
        ({0: 1, 1: 1, 7: 1}, {}, ["'Shop' has visits closer than its min gap."]),
        ({0: 1, 8: 1}, {}, [LATE]),
        ({0: 1}, {}, [LATE]),
        ({7: 1}, {}, [LATE]),
        ({}, {}, [LATE]),
        ({0: 1, 4: 1, 7: 1}, {}, ["Fri 8 Jan 2027: 'Shop' takes no visit on that day."]),
        ({0: 1, 7: 1}, {"closed": "2027-01-04"}, [f"Mon 4 Jan 2027: {CLOSED}"]),
        ({2: 1, 7: 1}, {"holidays": "DE-BY"}, [f"Wed 6 Jan 2027: {CLOSED}"]),
        ({0: 1, 7: 1}, {"site": {"next visit": "2027-01-05"}}, ["'Shop' misses its appointment."]),
    ],
)
def test_each_kind_of_damage_is_named(calls, given, found):
    assert faults(calls, **given) == found
