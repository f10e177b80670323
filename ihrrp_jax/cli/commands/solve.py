"""`ihrrp solve`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from ihrrp_jax.cli import options
from ihrrp_jax.cli.clock import seconds_left, writing_seconds
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, progress_bar, show
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.outputs.saving import PLAN_SUFFIXES, check_plan_outputs


class MethodName(StrEnum):
    """The choices of `--method`."""

    AUTO = "auto"
    PAPER = "paper"
    EXACT = "exact"


def _paper_option(description: str, default: int) -> Any:
    panel = "For --method paper"
    return typer.Option(
        metavar="N", help=f"{description} Default: {default}.", rich_help_panel=panel
    )


def command(
    problem_file: options.ProblemFile,
    method: Annotated[
        MethodName,
        typer.Option(help="auto is exact for a small problem, and a search for any other."),
    ] = MethodName.AUTO,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    start: options.Start = None,
    strategy_share: Annotated[
        float,
        typer.Option(metavar="F", help="Share of the time for starting cycles from strategies."),
    ] = 0.0,
    least_saving: Annotated[
        float,
        typer.Option(metavar="F", help="Share of the costs that a longer cycle of days must save."),
    ] = 0.0,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Write .json, .png or .svg; with shifts also .html, .ics, .csv, .xlsx, .geojson.",
        ),
    ] = None,
    as_json: options.Json = False,
    restarts: Annotated[int | None, _paper_option("Strategies to train.", 12)] = None,
    steps: Annotated[int | None, _paper_option("Training steps of each.", 50)] = None,
    memory: Annotated[int | None, _paper_option("Memory states per node.", 1)] = None,
    walk_length: Annotated[int | None, _paper_option("Moves per walk.", 100_000)] = None,
    max_cycle_length: Annotated[int | None, _paper_option("Most stops in a cycle.", 300)] = None,
) -> None:
    """Find a schedule for a problem file, and a bound on how much better any could be."""
    out = out or []
    check_outputs(out, PLAN_SUFFIXES, inputs=[problem_file])
    needs_jax = method is MethodName.PAPER or strategy_share

    from ihrrp_jax.cli.schedule_outputs import result_makers
    from ihrrp_jax.cli.summaries.schedule import schedule_facts, schedule_summary
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.model.files.schedule_json import load_schedule
    from ihrrp_jax.model.result import StopReason
    from ihrrp_jax.search.solver import solve
    from ihrrp_jax.training.protocol import PaperProtocol

    problem = load_problem(problem_file)
    check_plan_outputs(out, problem)
    first = None if start is None else load_schedule(start, problem)
    settings = {
        "restarts": restarts,
        "steps": steps,
        "memory": memory,
        "walk_length": walk_length,
        "max_cycle_length": max_cycle_length,
    }
    given = {key: value for key, value in settings.items() if value is not None}
    if needs_jax:
        from ihrrp_jax.cli.jax_cache import use_disk_cache

        use_disk_cache()
    reserve = writing_seconds(problem.num_nodes, out)
    runs_to_end = method is not MethodName.AUTO and time_limit is None
    with progress_bar("Solving") as progress, located(f"{problem_file}: "):
        result = solve(
            problem,
            method=method.value,
            time_limit=None
            if runs_to_end
            else seconds_left(time_limit, iterations, reserve=reserve),
            iterations=iterations,
            seed=seed,
            start=first,
            strategy_share=strategy_share,
            least_saving=least_saving,
            protocol=PaperProtocol(**given) if given else None,
            progress=progress,
        )
    try:
        shown = problem, result.schedule, result
        show(schedule_summary(*shown), schedule_facts(*shown), as_json=as_json)
    finally:  # A closed pipe must not cost the files.
        write_outputs(out, result_makers(problem, result))
    if result.stop_reason is StopReason.INTERRUPTED:
        raise typer.Exit(EXIT_INTERRUPTED)
