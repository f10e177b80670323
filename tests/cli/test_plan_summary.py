"""The terminal's summary, and the facts behind `--json`."""

import io
import json

from rich.console import Console

from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
from tests.planner.plans import awkward_plan, plan_of, problem_of, site, town_plan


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
        "and a shift is 8 h. 1 site is late"
    )
    for words in (
        "Mill: gap of 14 days, 7 days wanted",
        "2 weeks",
        "1.2 h",
        "an estimate",
        "bound",
    ):
        assert words in text


def test_without_pay_the_bound_is_put_as_driving():
    plan = plan_of(problem_of([site("a")]), {0: [[1]]}, slack=0.7, is_paid=False)
    assert flowed(plan).startswith("Every site is visited on time.")
    assert "At most 25% of the driving could be saved" in flowed(plan)  # 0.7 of 20 / 7 a day.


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
