"""The flags that describe an intruder, and the picture of how a patrol does against him."""

from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ihrrp_jax.cli.durations import in_units
from ihrrp_jax.model.errors import InputError, quote

if TYPE_CHECKING:
    from ihrrp_jax.model.problem import Problem

PICTURES = (".png", ".svg")


class SeesName(StrEnum):
    """The choices of `--sees`."""

    NODE = "node"
    STATE = "state"
    MOVE = "move"


AttackTime = Annotated[
    str | None,
    typer.Option(
        metavar="T[,T...]",
        help="How long a break-in takes: one time, or one for each node, with 0 for no target.",
    ),
]
Sees = Annotated[
    SeesName | None,
    typer.Option(help="What the intruder knows of the patrol as he strikes. Without it: state."),
]
LossOption = Annotated[
    str | None, typer.Option(metavar="L[,L...]", help="What a break-in costs at each node.")
]


def intruder_arguments(
    problem: "Problem", attack_time: str | None, sees: SeesName | None, loss: str | None
) -> dict[str, Any]:
    """The flags as the library's arguments; none if there is no intruder."""
    if attack_time is None:
        for flag in (flag for flag, given in (("--sees", sees), ("--loss", loss)) if given):
            raise InputError(f"{flag} describes an intruder. Give --attack-time as well.")
        return {}

    def refuse(text: str) -> float:
        raise InputError(f"--loss has {quote(text)}. Give numbers, with commas between.")

    def converted(text: str) -> float:
        if not (time := in_units(text, problem.unit, "--attack-time")).is_integer():
            raise InputError(
                f"--attack-time has {quote(text)}, which is {time:g} in the problem's unit "
                f"({problem.unit}). Give a whole number of those."
            )
        return time

    return {
        "attack_time": _numbers(attack_time, converted),
        "sees": (sees or SeesName.STATE).value,
        "loss": None if loss is None else _numbers(loss, refuse),
    }


def _numbers(listed: str, otherwise: Callable[[str], float]) -> list[float]:
    def number(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = otherwise(text)
        return int(value) if value.is_integer() else value

    return [number(text) for text in listed.split(",")]


def picture_makers(
    problem: "Problem", patrol: Any, intruder: dict[str, Any], cycle: Any = None
) -> dict[str, Callable[[], bytes]]:
    """For each kind of picture, a function that draws the map beside the curves."""

    def picture(suffix: str) -> bytes:
        from matplotlib.figure import Figure

        from ihrrp_jax.plots import plot_catches
        from ihrrp_jax.plots.picture import figure_bytes
        from ihrrp_jax.strategies.patrols.curve import plot_protection

        figure = Figure(figsize=(13, 6), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(4, 3))
        plot_catches(problem, patrol, **intruder, ax=left)
        plot_protection(problem, patrol, **intruder, cycle=cycle, ax=right)
        return figure_bytes(figure, suffix)

    return {suffix: partial(picture, suffix) for suffix in PICTURES}
