"""`ihrrp demo`: a plan for the example that comes with the package."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli.commands import app
from ihrrp_jax.cli.console import progress_bar, tell
from ihrrp_jax.cli.options import Iterations, Json, Seed
from ihrrp_jax.cli.outputs import check_outputs
from ihrrp_jax.cli.planning import PlanOut, plan_and_show
from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES
from ihrrp_jax.model.errors import InputError

ITERATIONS = 5_000  # A few seconds, and the same plan and bound on every machine.
_NEXT = {
    "ihrrp demo --app": "this plan in the app, where you can change it",
    "ihrrp demo --out plan.html": "this plan as a page, with maps and day sheets",
    "ihrrp demo --save-sites sites.csv --save-crews crews.csv": (
        "the tables behind it, to put your own sites and crews in"
    ),
}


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
    in_app: Annotated[
        bool, typer.Option("--app", help="Open it in the app, as the project example.ihrrp.")
    ] = False,
) -> None:
    """Plan an example: two unlike vans that restock the vending machines of an invented town."""
    if time_limit is None and iterations is None:
        iterations = ITERATIONS
    if in_app:
        if out or save_sites or save_crews or as_json:
            raise InputError("--app writes only its project. Export from the app instead.")
        return _open_in_app(time_limit, iterations, seed)
    out, pairs = out or [], ((save_sites, DEMO_SITES), (save_crews, DEMO_CREWS))
    examples = {path: example.read_bytes() for path, example in pairs if path is not None}
    check_outputs([*examples], [".csv"], inputs=[])
    taken = [os.path.realpath(path) for path in (*out, save_sites, save_crews) if path]
    for path, content in examples.items():
        if taken.count(os.path.realpath(path)) > 1 or (
            path.exists() and path.read_bytes() != content
        ):
            raise InputError(f"{path}: this holds something else already. Use another name.")
    typed = {"fleet": DEMO_CREWS, "time_limit": time_limit, "iterations": iterations, "seed": seed}
    plan_and_show(DEMO_SITES, typed, out, examples=examples, as_json=as_json)
    is_done = (
        False,
        any(path.suffix.lower() == ".html" for path in out),
        len(examples) == len(pairs),
    )
    tell("\nTry next:")
    for (line, what), done in zip(_NEXT.items(), is_done, strict=True):
        if not done:
            tell(f"  {line}\n      {what}")
    tables = (
        shlex.quote(str(p or name))
        for p, name in ((save_sites, "sites.csv"), (save_crews, "crews.csv"))
    )
    tell(f"  ihrrp plan {' --fleet '.join(tables)} --out plan.html --out plan.ics")
    tell("      a plan from those tables, as a page and as a calendar")


def _open_in_app(time_limit: float | None, iterations: int | None, seed: int) -> None:
    """The project is made once, so that what was tried in it is still there the next time."""
    from ihrrp_jax.project.project import Project

    app.check_is_installed()
    if not (path := Path("example.ihrrp")).exists():
        limits = {"time_limit": time_limit, "iterations": iterations}
        with progress_bar("Planning") as progress:
            Project.create(
                path, DEMO_SITES, fleet=DEMO_CREWS, seed=seed, progress=progress, **limits
            )
        tell(f"Wrote {path}")
    app.command(seed=seed)
