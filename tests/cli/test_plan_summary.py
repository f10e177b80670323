"""The terminal's summary, and the facts behind `--json`."""

import io
import json

from rich.console import Console

from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
from ihrrp_jax.cli.summaries.schedule import schedule_facts, schedule_summary
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.notices import Caveat
from tests.planner.plans import (
    AWKWARD_NAMES,
    awkward_plan,
    fleet_plan,
    fleet_problem,
    plan_of,
    problem_of,
    site,
    town_plan,
    van,
)


def printed(plan):
    console = Console(file=io.StringIO(), width=80, color_system=None)
    console.print(plan_summary(plan))
    return console.file.getvalue()


def flowed(plan):
    return " ".join(printed(plan).split())


def test_trouble_comes_first_and_then_the_totals():
    text = flowed(town_plan(is_travel_estimated=True))
    assert text.startswith(
        "1 site is left out Island Why: There and back takes 8 h 10 min with service, "
        "and a shift is 8 h. Lengthen the shift. 1 site is late"
    )
    for words in (
        "Mill: gap of 14 days, 7 days wanted",
        "2 weeks",
        "1.2 h",
        "an estimate",
        "None earns more than",
    ):
        assert words in text


def test_without_pay_the_bound_is_put_as_driving():
    plan = plan_of(problem_of([site("a")]), {0: [[1]]}, slack=0.7, is_paid=False)
    assert flowed(plan).startswith("Every site is visited on time.")
    assert "At most 25% of the driving could be saved" in flowed(plan)  # 0.7 of 20 / 7 a day.
    assert not {"Value", "bound"} & set(flowed(plan).split())


def test_names_are_neither_markup_nor_escape_codes():
    text = flowed(awkward_plan(is_visited=False))
    assert "[bold red]Rich[/] {{ 7 * 7 }} &amp; :smile:" in text
    assert "\x1b" not in text


def test_much_trouble_is_named_in_full_and_compactly():
    problem = problem_of([site(f"Site {i}", service=220) for i in range(300)])
    plan = plan_of(problem, {day: [[2 * day + 1, 2 * day + 2]] for day in range(5)})
    assert len(printed(plan).splitlines()) < 70
    assert ", ".join(f"Site {i}" for i in range(10, 300)) in flowed(plan)
    assert f"roughly {plan.crews_needed} crews" in flowed(plan)
    facts = json.loads(json.dumps(plan_facts(plan), allow_nan=False))
    assert (facts["value"], facts["bound"]) == (plan.result.value, plan.result.bound)
    assert [entry["name"] for entry in facts["trouble"]] == [f"Site {i}" for i in range(10, 300)]


def test_a_fleet_has_a_line_for_each_crew():
    assert (
        "Van 1 1 route from Depot; leaves at 08:15, back by 10:10; 1 h 55 min on duty; 1 break; "
        "1 stop to unload or reload; heaviest trip 80 of 100 kg "
        "Van 2 2 routes from Depot to Yard; leaves between 09:00 and 09:30, back by 09:55; "
        "50 min on duty, 10 min of it overtime; heaviest trip 10 kg"
    ) in flowed(fleet_plan())
    assert AWKWARD_NAMES[4][:17] in flowed(fleet_plan(AWKWARD_NAMES[4:6]))


def test_what_crews_cost_is_not_taken_for_driving():
    assert "could be saved" not in flowed(fleet_plan(is_paid=False, slack=0.1))


def test_the_facts_hold_crews_and_their_routes():
    facts = json.loads(json.dumps(plan_facts(fleet_plan()), allow_nan=False))
    assert (facts["sites"], facts["visits"], facts["break_hours"]) == (3, 4, 0.5)
    assert [(crew["name"], crew["to"], crew["heaviest_trip"]) for crew in facts["fleet"]] == [
        ("Van 1", "Depot", [80]),
        ("Van 2", "Yard", [10]),
    ]
    route = facts["timetable"][0]
    assert route["break"] == {"after": 2, "start": "09:05", "end": "09:35"}
    assert (route["tips"], route["trip_loads"]) == ([2], [[80], [0], [60]])


def test_further_crews_are_named_by_their_skills():
    sites = [site(f"s{i}", service=400, needs=["gas"] * (i < 3)) for i in range(13)]
    problem = fleet_problem(sites, [van(skills=["gas"]), van("Van 2", days=[0])])
    routes = {day: [Route(0, [day + 4])] for day in range(5)}
    routes[0].append(Route(1, [9]))
    text = flowed(plan_of(problem, routes))
    assert "roughly 4 crews: 1 more with the skill 'gas'; 1 more of any kind." in text


def test_a_bare_fleet_is_summarised_in_its_own_unit_and_leaves_out_no_tip_or_base():
    plan = fleet_plan()
    console = Console(file=io.StringIO(), width=200, color_system=None)
    console.print(schedule_summary(plan.problem, plan.rota))
    assert "leaves at 15, back by 130; 115 min on duty; 1 break" in console.file.getvalue()
    assert "Left out" not in console.file.getvalue()
    assert schedule_facts(plan.problem, plan.rota)["fleet"][1]["leaves"] == [60, 90]


def test_a_caveat_or_an_estimate_qualifies_the_verdict():
    terms = {
        "findings": [Caveat.UNUSED_RULE(column="'Day'", kind="days", cure="")],
        "is_travel_estimated": True,
    }
    plan = plan_of(problem_of([site("a")]), {0: [[1]]}, **terms)
    assert flowed(plan).startswith(
        "No site is late by the rules that were used, but: 'Day' looks like days and was not"
        " used. Travel times are"
    )
    assert "the tables say 'Day' looks like days" in flowed(town_plan(**terms))
    assert plan_facts(plan)["caveats"] == ["'Day' looks like days and was not used."]


def test_many_sites_that_are_too_far_make_one_group_that_fits_a_screen():
    sites = [site(f"Site {i}", service=470 + i) for i in range(800)]
    text = printed(plan_of(problem_of(sites), {}))
    assert text.count("There and back") == 1 and "800 sites: Site 0, Site 1" in text
    assert len(text.splitlines()) < 30
