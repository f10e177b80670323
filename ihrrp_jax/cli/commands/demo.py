"""`ihrrp demo`: a plan for the example that comes with the package."""

from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli.console import tell
from ihrrp_jax.cli.options import Iterations, Json, Seed
from ihrrp_jax.cli.outputs import check_outputs
from ihrrp_jax.cli.planning import PlanFiles, PlanOut, plan_and_show
from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import write_bytes

ITERATIONS = 5_000  # A few seconds, and the same plan and bound on every machine.
_NEXT = """
Try next:
  ihrrp demo --out plan.html
      this plan as a page, with maps and day sheets
  ihrrp demo --save-sites sites.csv --save-crews crews.csv
      the tables behind it, to put your own sites and crews in
  ihrrp plan sites.csv --fleet crews.csv --out plan.html --out plan.ics"""


def command(
    out: PlanOut = None,
    save_sites: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the table of sites, as .csv.")
    ] = None,
    save_crews: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the table of crews, as .csv.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for the whole command."),
    ] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Plan an example: two unlike vans that restock the vending machines of an invented town."""
    files = PlanFiles(out=out or [])
    for path, example in ((save_sites, DEMO_SITES), (save_crews, DEMO_CREWS)):
        if path is not None:
            _save(path, example.read_bytes())
    files.check(inputs=[DEMO_SITES, DEMO_CREWS, save_sites, save_crews])

    from ihrrp_jax.planner.crews.roster import CrewOptions
    from ihrrp_jax.planner.planning import read_request
    from ihrrp_jax.planner.working_week import WorkingWeek

    request = read_request(DEMO_SITES, WorkingWeek.read(), CrewOptions(), fleet=DEMO_CREWS)
    roster = request.formulation.roster
    for reading in filter(None, (roster.table.reading, roster.reading)):
        reading.path = Path(reading.path).name  # Where the package lies is of no interest.
    if time_limit is None and iterations is None:
        iterations = ITERATIONS
    plan_and_show(
        request,
        files,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        as_json=as_json,
    )
    tell(_NEXT)


def _save(path: Path, content: bytes) -> None:
    check_outputs([path], [".csv"], inputs=[])
    if path.exists() and path.read_bytes() != content:
        raise InputError(f"{path}: this holds something else already. Use another name.")
    write_bytes(path, content)
    tell(f"Wrote {path}")
