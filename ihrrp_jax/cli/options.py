"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ProblemFile = Annotated[
    Path, typer.Argument(metavar="PROBLEM", help="A problem file.", show_default=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="S", help="Seconds for the whole command. Without it and --iterations: 10."
    ),
]
Iterations = Annotated[
    int | None,
    typer.Option(metavar="N", help="Stop after N iterations; the same seed repeats the result."),
]
Start = Annotated[
    Path | None,
    typer.Option(metavar="SCHEDULE", help="Start from this schedule; the result is no worse."),
]
