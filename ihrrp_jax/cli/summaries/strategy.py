"""A strategy's summary for the terminal, and the same facts for `--json`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import headlines, plain
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.strategy import Strategy, StrategyScore
from ihrrp_jax.model.text import amount, counted, one_line
from ihrrp_jax.strategies.guesses import guess_chances

Guesses = tuple[float | None, ...]

_LISTED_COMPONENTS = 5
_GUESSED = (
    "Guessed: how often someone who knows the strategy and watches only that node can name the "
    "time of its next visit, to a tenth of the mean gap. A cycle has 100%, pure chance about 10%."
)


def strategy_report(
    problem: Problem,
    strategy: Strategy,
    scored: StrategyScore,
    more_lines: Mapping[str, str] | None = None,
) -> tuple[RenderableType, dict[str, Any]]:
    """The summary, and its facts as plain values."""
    shown = problem, strategy, scored, guess_chances(problem, strategy)
    return _summary(*shown, more_lines), _facts(*shown)


def _summary(
    problem: Problem,
    strategy: Strategy,
    scored: StrategyScore,
    guesses: Guesses,
    more_lines: Mapping[str, str] | None,
) -> RenderableType:
    """A line for each node, and last the value, the entropy, the size and where to start."""
    unit = one_line(problem.unit or "time unit")
    best, *others = scored.components
    lines = {"Problem": problem.name, "Value": f"{amount(scored.value)} per {unit}"}
    if scored.cost:
        lines["Costs"] = f"{amount(scored.cost)} per {unit}, included in the value"
    lines["Entropy"] = f"{scored.entropy:.4g} bits a move"
    states, moves = counted(len(strategy.nodes), "state"), counted(_num_moves(strategy), "move")
    lines["Strategy"] = f"{states} and {moves}"
    if others:
        node, memory = strategy.states[best.states[0]]
        values = [amount(other.value) for other in others[:_LISTED_COMPONENTS]]
        values += ["…"] * (len(others) > _LISTED_COMPONENTS)
        lines["Components"] = (
            f"{len(others) + 1:,} bottom components, of which the best counts: start in state "
            f"{best.states[0]} ({problem.names[node]}, memory {memory}). "
            f"The others are worth {'; '.join(values)}"
        )
    if transient := len(strategy.nodes) - sum(len(part.states) for part in scored.components):
        lines["Transient"] = f"{counted(transient, 'state')} that the agent leaves for good"
    table = _node_table(problem, strategy, scored, guesses, unit)
    return Group(table, Text(_GUESSED, "dim"), Text(), headlines(lines | dict(more_lines or {})))


def _facts(
    problem: Problem, strategy: Strategy, scored: StrategyScore, guesses: Guesses
) -> dict[str, Any]:
    rows = zip(problem.names, scored.visit_rates, scored.earnings, guesses, strict=True)
    keys = ("name", "visit_rate", "earns", "guess_chance")
    return {
        "value": scored.value,
        "entropy": scored.entropy,
        "cost": scored.cost,
        "states": len(strategy.nodes),
        "moves": _num_moves(strategy),
        "components": [asdict(component) for component in scored.components],
        "nodes": [dict(zip(keys, row, strict=True)) for row in rows],
    }


def _num_moves(strategy: Strategy) -> int:
    return int(np.count_nonzero(np.asarray(strategy.probabilities)))


def _node_table(
    problem: Problem, strategy: Strategy, scored: StrategyScore, guesses: Guesses, unit: str
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Node", overflow="fold")
    for header in ("States", "Share of visits", "Mean gap", f"Earns per {unit}", "Guessed"):
        table.add_column(plain(header), justify="right")
    states, all_visits = Counter(strategy.nodes), sum(scored.visit_rates)
    rows = zip(problem.names, scored.visit_rates, scored.earnings, strict=True)
    for node, (name, rate, earns) in enumerate(rows):
        if rate or earns:
            gap = f"{1 / rate:,.6g}" if rate else "never visited"
            figures = (f"{states[node]:,}", f"{rate / all_visits:.2%}", gap, f"{earns + 0.0:,.6f}")
            guess = f"{guesses[node]:.0%}" if guesses[node] is not None else "unknown" * bool(rate)
            table.add_row(plain(name), *figures, guess)
    return table
