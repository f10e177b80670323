"""The commands that make a project, and those that read it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from ihrrp_jax.cli.commands.project.changes import (
    Cells,
    Due,
    Every,
    NotBefore,
    Position,
    Service,
    with_cells,
)
from ihrrp_jax.cli.commands.project.running import File, Try, option
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show, tell
from ihrrp_jax.cli.options import Json
from ihrrp_jax.cli.outputs import check_outputs, note_as_written, write_outputs
from ihrrp_jax.cli.planning import PlanOut, SaveProblem, Sites, check_files, tell_of
from ihrrp_jax.cli.setting_flags import settings_in, takes_flags
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.outputs.saving import PLAN_SUFFIXES, check_plan_outputs, plan_makers
from ihrrp_jax.planner.settings import SETTINGS

Shows = Callable[[bool], None]
From = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="The first day. Without it: today.")
]
Until = Annotated[str | None, option("DATE", "The last day. Without it: the plan's end.")]
OneSite = Annotated[str | None, option("SITE", "One customer's proof of visits.")]
Month = Annotated[str | None, option("YYYY-MM", "One month. Without it: all so far.")]
ReportOut = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Write it: .html, .xlsx. May repeat.")
]


@takes_flags(SETTINGS)
def new(
    file: File,
    sites: Sites,
    out: PlanOut = None,
    save_problem: SaveProblem = None,
    is_tried: Try = False,
    as_json: Json = False,
    **typed: Any,
) -> None:
    """Plan a table of sites, and keep all in a new project. It takes the flags of `plan`, once."""
    from threading import Event

    from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
    from ihrrp_jax.cli.summaries.reading import reading_facts, reading_summary
    from ihrrp_jax.model.files.problem_json import problem_to_bytes
    from ihrrp_jax.project.creating import new_project
    from ihrrp_jax.project.exports import first_plan

    typed, out, stop = settings_in(typed), out or [], Event()
    check_files(sites, typed, out, save_problem)
    with progress_bar("Planning") as progress:
        draft, save = new_project(file, sites, typed | {"progress": progress, "stop": stop})
    formulation, plan = draft.formulation, first_plan(draft)
    assert formulation
    if not is_tried:
        save()
        note_as_written(file)
    Console(stderr=as_json).print(reading_summary(formulation))
    tell_of(plan, len(formulation.terms.findings), out)
    try:
        facts = plan_facts(plan) | {"reading": reading_facts(formulation)} if as_json else {}
        show(plan_summary(plan), facts, as_json=as_json)
    finally:
        tell("Only tried. No project was made." if is_tried else f"Wrote {file}")
        check_plan_outputs(out, plan.problem)
        write_outputs(
            out,
            plan_makers(plan),
            {save_problem: problem_to_bytes(plan.problem)} if save_problem else None,
        )
    if stop.is_set():
        raise typer.Exit(EXIT_INTERRUPTED)


def export(project: Any, first_day: From = None, until: Until = None, out: PlanOut = None) -> Shows:
    """Show the plan, and write it as `plan` does."""
    from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
    from ihrrp_jax.planner.notices import Note

    check_outputs(out or [], PLAN_SUFFIXES, inputs=())
    for path in (path for path in out or () if path.name in project.sources and path.exists()):
        raise InputError(f"{path}: the project has a table from such a file. Use another name.")
    plan = project.plan(first_day=first_day, until=until)
    check_plan_outputs(out or [], plan.problem)

    def shows(as_json: bool) -> None:
        tell_of(plan, len(plan.terms.findings), out or [])
        for notice in plan.terms.findings:
            if notice.code in (Note.ROLL_MOVES, Note.NOT_SAVED):
                tell(str(notice), "yellow")
        try:
            show(plan_summary(plan), plan_facts(plan) if as_json else {}, as_json=as_json)
        finally:
            write_outputs(out or [], plan_makers(plan))

    return shows


def offer(
    project: Any,
    position: Position,
    every: Every = None,
    service: Service = None,
    due: Due = None,
    not_before: NotBefore = None,
    cells: Cells = None,
) -> Shows:
    """The best dates and crews for a job, or with --every for a new customer."""
    from ihrrp_jax.cli.summaries.project import offers_shown

    given = {"every": every, "service": service, "due": due, "not_before": not_before}
    shown = offers_shown(project.offer(position, **with_cells(given, cells)))
    return lambda as_json: show(*shown, as_json=as_json)


def history(project: Any) -> Shows:
    """List all that has been changed."""
    from ihrrp_jax.cli.summaries.project import history_shown

    return lambda as_json: show(*history_shown(project.history), as_json=as_json)


def report(project: Any, site: OneSite = None, month: Month = None, out: ReportOut = None) -> Shows:
    """The visits that were due, on time, late and missed; or one customer's proof of visits."""
    from ihrrp_jax.cli.summaries.project import report_shown
    from ihrrp_jax.project.reports.report import REPORT_SUFFIXES

    check_outputs(out or [], REPORT_SUFFIXES, inputs=())
    made = project.report(site=site, month=month)

    def shows(as_json: bool) -> None:
        try:
            show(*report_shown(made), as_json=as_json)
        finally:
            write_outputs(
                out or [], {suffix: partial(made.content, suffix) for suffix in REPORT_SUFFIXES}
            )

    return shows
