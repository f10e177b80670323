"""What `plan` and `demo` share: the way from their flags to the screen and the files."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

from ihrrp_jax.cli.clock import seconds_left, writing_seconds
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show, tell
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.outputs.saving import (
    PLAN_SUFFIXES,
    check_plan_outputs,
    kept_plan_copy,
    plan_makers,
)
from ihrrp_jax.planner.settings import SETTINGS, Settings

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.plan import Plan

Sites = Annotated[
    Path,
    typer.Argument(metavar="SITES", help="A table, a workbook or a map layer.", show_default=False),
]
SaveProblem = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write the problem, as .json.")
]
PlanOut = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help=f"Write the plan: {', '.join(PLAN_SUFFIXES)}. May repeat."),
]


def plan_and_show(
    sites: Path,
    typed: Mapping[str, Any],
    out: Sequence[Path],
    *,
    problem_file: Path | None = None,
    examples: Mapping[Path, bytes] | None = None,
    as_json: bool,
) -> None:
    """Say how the tables were read, search, and show and write the plan.

    `examples` are the demo's tables, which are written with it.
    """
    check_files(sites, typed, out, problem_file)
    from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
    from ihrrp_jax.cli.summaries.reading import reading_facts, reading_summary
    from ihrrp_jax.model.files.problem_json import problem_to_bytes
    from ihrrp_jax.planner.pipeline import Pipeline

    settings, others = Settings.read(**typed), dict(examples or {})
    with progress_bar("Reading") as progress:
        request = Pipeline(settings, progress).prepare(sites)
    formulation, roster = request.formulation, request.formulation.roster
    check_plan_outputs(out, formulation.problem)
    if problem_file is not None:
        with located(f"{problem_file}: "):
            others[problem_file] = problem_to_bytes(formulation.problem)
    for reading in filter(
        None, (roster.table.reading, roster.reading) if examples is not None else ()
    ):
        reading.path = Path(reading.path).name  # Where the package lies is of no interest.
    Console(stderr=as_json).print(reading_summary(formulation))
    with ExitStack() as whole_run:
        with progress_bar("Planning") as progress:
            pipeline = Pipeline(settings, progress)
            whole_run.enter_context(pipeline.stoppable())
            limit = seconds_left(
                settings.time_limit,
                settings.iterations,
                reserve=writing_seconds(formulation.problem.num_nodes, out),
                waited=formulation.travel.seconds_waited,
            )
            plan = pipeline.plan(request, limit)
        tell_of(plan, len(formulation.terms.findings), out)
        facts = plan_facts(plan) | {"reading": reading_facts(formulation)} if as_json else {}
        try:
            show(plan_summary(plan), facts, as_json=as_json)
        finally:  # A closed pipe must not cost the files.
            write_outputs(out, plan_makers(plan), others | kept_plan_copy(out, plan))
    if pipeline.stop.is_set():
        raise typer.Exit(EXIT_INTERRUPTED)


def check_files(
    sites: Path, typed: Mapping[str, Any], out: Sequence[Path], problem_file: Path | None
) -> None:
    """Before any work, refuse what cannot be written or would overwrite something needed."""
    given = {name: Path(typed[name]) for name in ("keep", "start") if typed.get(name)}
    inputs = [sites, *(Path(typed[n]) for n, s in SETTINGS.items() if s.is_input and typed.get(n))]
    check_outputs(out, PLAN_SUFFIXES, inputs=inputs)  # A better plan may replace an earlier one.
    if problem_file is not None:
        check_outputs([problem_file], [".json"], inputs=[*inputs, *given.values()])
        if os.path.realpath(problem_file) in map(os.path.realpath, out):
            raise InputError(f"{problem_file}: --out names this file too. Use another name.")


def tell_of(plan: "Plan", num_told: int, out: Sequence[Path]) -> None:
    """Give the notices that are new. Caveats stand beside the verdict."""
    from ihrrp_jax.planner.outputs.date_words import timezone_text

    texts = [str(notice) for notice in plan.terms.findings[num_told:] if not notice.is_caveat]
    if any(path.suffix.lower() == ".ics" for path in out):
        texts += filter(None, [timezone_text(plan)])
    for text in texts:
        tell(text, "yellow")
