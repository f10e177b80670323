"""`ihrrp walk`."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ihrrp_jax.cli import options
from ihrrp_jax.cli.console import show
from ihrrp_jax.cli.outputs import check_outputs, write_outputs
from ihrrp_jax.model.errors import InputError, quote

_AMOUNT = r"(\d{1,15}(?:\.\d+)?) *([a-z]+) *"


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
    length = _in_units(duration, problem.unit)
    rounds = draw_rounds(problem, strategy, length, seed=seed, state=state, begin=begin)
    try:
        summary = rounds_summary(rounds, seed, is_whole=not out)
        show(summary, rounds_facts(rounds, seed), as_json=as_json)
    finally:  # Rounds without a seed cannot be drawn again.
        write_outputs(out, {suffix: partial(rounds_bytes, rounds, suffix) for suffix in SUFFIXES})


def _in_units(duration: str, unit: str | None) -> float:
    """A bare number, or amounts with their units, such as `7h 30min`."""
    from ihrrp_jax.strategies.rounds import unit_seconds

    text = duration.strip().lower()
    if re.fullmatch(r"\d+(\.\d*)?(e\+?\d+)?", text):
        return float(text)
    parts = [(float(count), unit_seconds(word)) for count, word in re.findall(_AMOUNT, text)]
    if not re.fullmatch(f"(?:{_AMOUNT})+", text) or not all(length for _, length in parts):
        raise InputError(
            f"--duration is {quote(duration)}. Give a number of the problem's time units, or a "
            "time such as 8h or 90min."
        )
    if not (seconds := unit_seconds(unit)):
        raise InputError(
            f"--duration is {quote(duration)}, but the problem's unit is not s, min, h or day. "
            "Give a number of its time units."
        )
    return round(sum(count * (length or 0) for count, length in parts) / seconds, 6)
