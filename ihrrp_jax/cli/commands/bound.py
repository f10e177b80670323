"""`ihrrp bound`."""

from typing import Annotated

import typer

from ihrrp_jax.cli import options
from ihrrp_jax.cli.clock import seconds_left
from ihrrp_jax.cli.console import EXIT_INTERRUPTED, plain, show
from ihrrp_jax.model.text import amount


def command(
    problem_file: options.ProblemFile,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to spend, in place of a fixed amount of work."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Prove a value that no schedule of a problem exceeds."""
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.runtime.budget import Budget
    from ihrrp_jax.search.bound import upper_bound

    problem = load_problem(problem_file)
    seconds = None if time_limit is None else seconds_left(time_limit, None)
    budget = Budget(time_limit=seconds)
    with budget.running():
        proved = upper_bound(problem, budget, seconds=seconds)
    unit = "day" if problem.shifts else problem.unit or "time unit"
    summary = plain(f"No schedule is worth more than {amount(proved)} per {unit}.")
    show(summary, {"bound": proved}, as_json=as_json)
    if budget.is_interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)
