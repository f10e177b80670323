"""`ihrrp demo`: a plan for the example that comes with the package."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli.console import tell
from ihrrp_jax.cli.options import Iterations, Json, Seed
from ihrrp_jax.cli.outputs import check_outputs
from ihrrp_jax.cli.planning import PlanFiles, PlanOut, plan_and_show
from ihrrp_jax.examples import EXAMPLE_SITES
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import write_bytes

ITERATIONS = 20_000  # A few seconds, and the same plan and bound on every machine.
_NEXT = """
Try next:
  ihrrp demo --out plan.html          this plan as a page, with maps and day sheets
  ihrrp demo --save-sites sites.csv   the table behind it, to put your own sites in
  ihrrp plan sites.csv --out plan.html --out plan.ics"""


def command(
    out: PlanOut = None,
    save_sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the example table, as .csv.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for the whole command."),
    ] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Plan an example: one van that restocks the vending machines of an invented town."""
    files = PlanFiles(out=out or [])
    if save_sites is not None:
        check_outputs([save_sites], [".csv"], inputs=[])
        if save_sites.exists() and save_sites.read_bytes() != EXAMPLE_SITES.read_bytes():
            raise InputError(f"{save_sites}: this holds something else already. Use another name.")
        write_bytes(save_sites, EXAMPLE_SITES.read_bytes())
        tell(f"Wrote {save_sites}")
    files.check(inputs=[EXAMPLE_SITES, save_sites])

    from ihrrp_jax.planner.formulation import formulate
    from ihrrp_jax.planner.planning import read_first_day
    from ihrrp_jax.planner.sites.reader import read_sites
    from ihrrp_jax.planner.travel.sources import travel_times
    from ihrrp_jax.planner.working_week import WorkingWeek

    table = read_sites(EXAMPLE_SITES)
    table = replace(table, reading=replace(table.reading, path="example.csv"))
    week = WorkingWeek.read()
    travel = travel_times(table)
    formulation = formulate(table, week, travel, first_day=read_first_day())
    if time_limit is None and iterations is None:
        iterations = ITERATIONS
    plan_and_show(
        table,
        formulation,
        files,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        as_json=as_json,
    )
    tell(_NEXT)
