"""`ihrrp plan`: a table of sites in, a calendar out."""

from typing import Any

from ihrrp_jax.cli.options import Json
from ihrrp_jax.cli.planning import PlanOut, SaveProblem, Sites, plan_and_show
from ihrrp_jax.cli.setting_flags import settings_in, takes_flags
from ihrrp_jax.planner.settings import SETTINGS


@takes_flags(SETTINGS)
def command(
    sites: Sites,
    out: PlanOut = None,
    save_problem: SaveProblem = None,
    as_json: Json = False,
    **typed: Any,
) -> None:
    """Plan visits that repeat, from a table with each site's position or address, and period."""
    plan_and_show(sites, settings_in(typed), out or [], problem_file=save_problem, as_json=as_json)
