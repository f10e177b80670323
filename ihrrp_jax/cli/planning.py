"""What `plan` and `demo` share: their files, and the way from a problem to the screen."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from ihrrp_jax.cli.clock import seconds_left, writing_seconds
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show, tell
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.outputs.saving import (
    PLAN_SUFFIXES,
    back_up_kept_plan,
    check_plan_outputs,
    plan_makers,
)

if TYPE_CHECKING:
    from ihrrp_jax.planner.planning import Request

PlanOut = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help=f"Write the plan: {', '.join(PLAN_SUFFIXES)}. May repeat."),
]


@dataclass(frozen=True, kw_only=True)
class PlanFiles:
    """The files that `--out`, `--save-problem`, `--start` and `--keep` name."""

    out: Sequence[Path]
    problem: Path | None = None
    start: Path | None = None
    keep: Path | None = None

    def check(self, *, inputs: Sequence[Path | None]) -> None:
        """Before any work, refuse what cannot be written or would overwrite something needed."""
        check_outputs(self.out, PLAN_SUFFIXES, inputs=inputs)  # A better plan may replace `start`.
        if self.problem is not None:
            check_outputs([self.problem], [".json"], inputs=[*inputs, self.start, self.keep])
            if os.path.realpath(self.problem) in map(os.path.realpath, self.out):
                raise InputError(f"{self.problem}: --out names this file too. Use another name.")


def plan_and_show(
    request: "Request",
    files: PlanFiles,
    *,
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    as_json: bool,
) -> None:
    """Say how the table was read, search, and show and write the plan."""
    from ihrrp_jax.cli.summaries.plan import plan_facts, plan_summary
    from ihrrp_jax.cli.summaries.reading import reading_facts, reading_summary
    from ihrrp_jax.model.files.problem_json import save_problem
    from ihrrp_jax.model.result import StopReason
    from ihrrp_jax.planner.outputs.date_words import timezone_text
    from ihrrp_jax.planner.planning import solve_and_date
    from ihrrp_jax.planner.starts import load_start

    formulation = request.formulation
    check_plan_outputs(files.out, formulation.problem)
    start = None if files.start is None else load_start(files.start, formulation.problem)
    Console(stderr=as_json).print(reading_summary(formulation))
    if files.problem is not None:
        save_problem(files.problem, formulation.problem)
        tell(f"Wrote {files.problem}")
    with progress_bar("Planning") as progress:
        reserve = writing_seconds(formulation.problem.num_nodes, files.out)
        limit = seconds_left(
            time_limit, iterations, reserve=reserve, waited=formulation.travel.seconds_waited
        )
        plan = solve_and_date(
            request,
            time_limit=limit,
            iterations=iterations,
            seed=seed,
            start=start,
            progress=progress,
        )
    for notice in plan.terms.notices[len(formulation.terms.notices) :]:
        if notice not in plan.terms.caveats:
            tell(notice, "yellow")
    if any(path.suffix.lower() == ".ics" for path in files.out) and (zone := timezone_text(plan)):
        tell(zone, "yellow")
    facts = plan_facts(plan) | {"reading": reading_facts(formulation)}
    try:
        show(plan_summary(plan), facts, as_json=as_json)
    finally:  # A closed pipe must not cost the files.
        if copy := back_up_kept_plan(files.out, plan):
            tell(f"The earlier plan is now {copy}")
        write_outputs(files.out, plan_makers(plan))
    if plan.result.stop_reason == StopReason.INTERRUPTED:
        raise typer.Exit(EXIT_INTERRUPTED)
