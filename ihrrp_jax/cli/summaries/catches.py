"""How a patrol does against an intruder: for the terminal, and the same facts for `--json`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import headlines, plain
from ihrrp_jax.evaluation.catches import WeakSpot, as_strategy
from ihrrp_jax.model.intruder import Intruder
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.text import amount, counted, one_line, percent

_MOST_ROWS = 40
_SEEN = {"node": "where the patrol is", "state": "the patrol's state", "move": "the next move"}


def catches_report(
    problem: Problem,
    patrol: Strategy | Cycle,
    intruder: Intruder,
    weak: WeakSpot,
    value: float,
    more_lines: Mapping[str, str | None],
) -> tuple[RenderableType, dict[str, Any]]:
    """The summary, and its facts as plain values."""
    strategy, names = as_strategy(problem, patrol), problem.names
    has_losses = bool((intruder.stakes != 1).any())
    meaning = (
        "the share of the largest loss that is safe from"
        if has_losses
        else "the least chance to catch"
    )
    size = {"states": len(strategy.nodes), "moves": int(np.count_nonzero(strategy.probabilities))}
    lines = {
        "Problem": problem.name,
        "Protection": f"{percent(weak.protection, 2)}: {meaning} an intruder who sees "
        f"{_SEEN[intruder.sees]}",
        "Weakest": _weakest(problem, strategy, weak, is_cycle=isinstance(patrol, Cycle)),
    }
    if value:
        lines["Value"] = f"{amount(value)} per {one_line(problem.unit or 'time unit')}"
    if isinstance(patrol, Strategy):
        lines["Strategy"] = " and ".join(counted(n, key[:-1]) for key, n in size.items())
    if len(weak.states) < len(strategy.nodes):
        lines["Component"] = (
            "All this holds in the bottom component that protects best, with state "
            f"{weak.states[0]}. Rounds follow the most valuable one, which may be another. To keep "
            "this one alone, give the file to optimize --attack-time as --start"
        )
    facts = {
        "protection": weak.protection,
        "value": value,
        "sees": intruder.sees,
        "weakest": {
            "target": names[weak.target],
            "node": names[weak.node],
            "state": weak.state,
            "next_state": weak.next_state,
        },
        **size,
        "nodes": [
            {"name": name, "attack_time": int(time), "catch_chance": chance}
            for name, time, chance in zip(names, intruder.attack_time, weak.chances, strict=True)
        ],
    }
    table = _targets_table(problem, strategy, intruder, weak, has_losses)
    return Group(table, Text(), headlines(lines | dict(more_lines))), facts


def _weakest(problem: Problem, strategy: Strategy, weak: WeakSpot, *, is_cycle: bool) -> str:
    if weak.protection == 1:
        return "Nowhere: every break-in that costs anything is caught"
    names, chance = problem.names, weak.chances[weak.target] or 0.0
    moment = f"reaches {names[weak.node]}"
    if weak.state is not None:
        moment += f" at stop {weak.state + 1}" if is_cycle else f" in state {weak.state}"
    if weak.next_state is not None:
        moment += f" and leaves for {names[strategy.nodes[weak.next_state]]}"
    outcome = f"caught {percent(chance, 2)} of the time" if chance else "never caught"
    return f"{names[weak.target]}. A break-in there as the patrol {moment} is {outcome}"


def _targets_table(
    problem: Problem, strategy: Strategy, intruder: Intruder, weak: WeakSpot, has_losses: bool
) -> Table:
    """In the problem's order; or if there are many, the weakest first."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Target", overflow="fold")
    for header in (
        "States",
        "Attack time",
        *["Share of largest loss"] * has_losses,
        "Least chance",
    ):
        table.add_column(header, justify="right")
    chances = {v: chance for v, chance in enumerate(weak.chances) if chance is not None}
    targets, states = list(chances), Counter(strategy.nodes[state] for state in weak.states)
    if len(targets) > _MOST_ROWS:
        targets.sort(key=lambda v: intruder.stakes[v] * (chances[v] - 1))
    for v in targets[:_MOST_ROWS]:
        figures = (f"{states[v]:,}", f"{intruder.attack_time[v]:,}")
        stake = [percent(intruder.stakes[v], 0)] * has_losses
        table.add_row(plain(problem.names[v]), *figures, *stake, percent(chances[v], 2))
    if rest := targets[_MOST_ROWS:]:
        table.add_row(f"{len(rest):,} safer")
    return table
