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


@pytest.mark.parametrize(
    ("calls", "closure", "fault"),
    [
        ({0: 1, 7: 1}, None, None),
        ({0: 2, 7: 1}, None, "'Shop' has two visits on one day."),
        ({0: 1, 1: 1, 7: 1}, None, "'Shop' has visits closer than its min gap."),
        ({0: 1, 8: 1}, None, "'Shop' is late."),
        ({0: 1, 4: 1}, None, "Fri 8 Jan 2027: 'Shop' takes no visit on that day."),
        ({0: 1}, "Closed", "Mon 4 Jan 2027: a crew works that is closed or away."),
    ],
)
def test_each_kind_of_damage_is_named(calls, closure, fault):
    posed = prepare(SITES, first_day=MONDAY)
    weekly = {0: [Route(0, [1])], 7: [Route(0, [1])]}
    plan = plan_of(posed.problem, weekly, days=14, periods=posed.terms.periods)
    days = [
        Day(date=day.date, crews=1, routes=plan.days[0].routes * calls.get(d, 0), closure=closure)
        for d, day in enumerate(plan.days)
    ]
    assert broken_in_plan(replace(plan, days=tuple(days)), posed) == [fault] * bool(fault)
