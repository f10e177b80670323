"""`ihrrp walk`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli import options
from ihrrp_jax.cli.console import show
from ihrrp_jax.cli.durations import in_units
from ihrrp_jax.cli.outputs import check_outputs, write_outputs


def command(
    problem_file: options.ProblemFile,
    strategy_file: Annotated[
        Path, typer.Argument(metavar="STRATEGY", help="A strategy file.", show_default=False)
    ],
    duration: Annotated[
        str, typer.Option(metavar="T", help="How long: in the problem's time units, or such as 8h.")
    ],
    begin: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the first stop is, such as '2030-01-07 22:00'."),
    ] = None,
    state: Annotated[
        int | None, typer.Option(metavar="N", help="Go on from the state that earlier rounds left.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="Repeat the same rounds. Without it they are always new."),
    ] = None,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write the stops as .csv or .json.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Draw the rounds to drive from a strategy, with their times."""
    out = out or []
    check_outputs(out, (".csv", ".json"), inputs=[problem_file, strategy_file])

    from ihrrp_jax.cli.summaries.rounds import rounds_facts, rounds_summary
    from ihrrp_jax.model.files.problem_json import load_problem
    from ihrrp_jax.model.files.strategy_json import load_strategy
    from ihrrp_jax.strategies.rounds import SUFFIXES, draw_rounds, rounds_bytes

    problem = load_problem(problem_file)
    strategy = load_strategy(strategy_file, problem, sparse=True)
    length = in_units(duration, problem.unit, "--duration")
    rounds = draw_rounds(problem, strategy, length, seed=seed, state=state, begin=begin)
    try:
        summary = rounds_summary(rounds, seed, is_whole=not out)
        show(summary, rounds_facts(rounds, seed), as_json=as_json)
    finally:  # Rounds without a seed cannot be drawn again.
        write_outputs(out, {suffix: partial(rounds_bytes, rounds, suffix) for suffix in SUFFIXES})
