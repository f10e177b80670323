"""A fleet's crews in the terminal."""

from collections.abc import Iterable
from datetime import time
from typing import Any

from rich.table import Table

from ihrrp_jax.cli.console import plain
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.rota_checks import gaps_by_day
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.score import Score
from ihrrp_jax.planner.clock import MINUTE
from ihrrp_jax.planner.outputs.itinerary import CrewWork, work_by_crew
from ihrrp_jax.planner.plan.routes import Timetable, routes_by_day
from ihrrp_jax.planner.plan.terms import PlanTerms

_WIDEST_NAME = 24


def crew_table(lines: Iterable[tuple[str, str]]) -> Table:
    """Each crew's name beside its work."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", max_width=_WIDEST_NAME, overflow="fold")
    table.add_column(overflow="fold")
    for name, text in lines:
        table.add_row(plain(name), plain(text))
    return table


def rota_crew_table(rules: FleetRules, rota: Rota, scored: Score) -> Table:
    """The crews of a bare problem, with times in its own unit."""
    unit = f" {rules.problem.unit}" if rules.problem.unit else ""
    return crew_table(
        (work.crew.name, work.text(clock="{:,}".format, duration=lambda t: f"{t:,.0f}{unit}"))
        for work in _work(rules, rota, scored)
    )


def rota_crew_facts(rules: FleetRules, rota: Rota, scored: Score) -> list[dict[str, Any]]:
    """The same as plain data."""
    return [
        work.facts()
        | {
            "leaves": [route.start for route in work.routes],
            "returns": [route.end for route in work.routes],
        }
        for work in _work(rules, rota, scored)
    ]


def _work(rules: FleetRules, rota: Rota, scored: Score) -> list[CrewWork]:
    # A clock on which a unit is a minute, and 0 is midnight, reads the problem's own times.
    terms = PlanTerms(seconds_per_unit=MINUTE, shift_start=time(0), periods=())
    gaps = gaps_by_day(scored.visits, len(rota))
    days = Timetable(rules, terms).timed(routes_by_day(rules, rota), gaps)
    return work_by_crew(rules.crews, (route for routes in days for route in routes))
