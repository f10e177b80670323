"""Rounds for the terminal, and the same facts for `--json`."""

from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import headlines, plain
from ihrrp_jax.model.text import counted
from ihrrp_jax.strategies.rounds import Rounds

_FIRST_STOPS, _MOST_STOPS = 10, 500


def rounds_summary(rounds: Rounds, seed: int | None, *, is_whole: bool) -> RenderableType:
    """The first stops, or with `is_whole` as many as can be read, and how to go on after them."""
    problem, rows = rounds.problem, rounds.rows()
    shown = rows[: _MOST_STOPS if is_whole else _FIRST_STOPS]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    keys = [key for key in ("stop", "node", "time", "clock", "wait", "travel") if key in rows[0]]
    for key in keys:
        table.add_column(key.title(), justify="left" if key == "node" else "right", overflow="fold")
    for row in shown:
        table.add_row(*(plain("" if row[key] is None else str(row[key])) for key in keys))
    if rest := len(rows) - len(shown):
        table.add_row("…", f"{rest:,} more" + (", which --out would write" if is_whole else ""))
    unit, last = problem.unit or "time units", problem.names[rounds.nodes[-1]]
    lines = {
        "Rounds": f"{counted(len(rows), 'stop')} at {len(set(rounds.nodes)):,} of "
        f"{counted(problem.num_nodes, 'node')}, in {rounds.times[-1]:,} {unit}",
        "Chance": "Fresh from the system"
        if seed is None
        else f"From the seed {seed}. Whoever knows it can predict these rounds",
        "Next": f"To go on from {last}, give --state {rounds.states[-1]}",
    }
    return Group(table, Text(), headlines(lines))


def rounds_facts(rounds: Rounds, seed: int | None) -> dict[str, Any]:
    """The summary's facts, as plain values."""
    return {"stops": rounds.rows(), "last_state": rounds.states[-1], "seed": seed}
