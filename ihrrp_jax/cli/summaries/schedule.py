"""A schedule's summary for the terminal, and the same facts for `--json`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import headlines, plain
from ihrrp_jax.cli.summaries.crews import rota_crew_facts, rota_crew_table
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.result import Result
from ihrrp_jax.model.schedule import Cycle, Rota, Schedule
from ihrrp_jax.model.score import Score, score
from ihrrp_jax.model.text import amount, counted, one_line

_LISTED_GAPS = 4
_LISTED_STOPS = 40
_LISTED_NODES = 12


def schedule_summary(
    problem: Problem, schedule: Schedule, result: Result | None = None
) -> RenderableType:
    """A line for each node and crew, and last, where the eye rests, the value and the cycle."""
    scored = score(problem, schedule)
    unit = "day" if problem.shifts else one_line(problem.unit or "time unit")
    lines = {"Problem": problem.name, "Value": f"{amount(scored.value)} per {unit}"}
    if result is not None:
        room = "" if result.is_optimal else f" (at most {result.gap:.2%} left to gain)"
        lines["Bound"] = amount(result.bound) + room
    if scored.cost:
        lines["Costs"] = f"{amount(scored.cost)} per {unit}, included in the value"
    if isinstance(schedule, Cycle):
        duration = f"{scored.period:,} {unit}" if problem.unit else counted(scored.period, unit)
        waiting = f", {sum(schedule.waits):,} of them waiting" if any(schedule.waits) else ""
        lines["Cycle"] = f"{counted(len(schedule), 'stop')} in {duration}{waiting}"
        lines["Stops"] = _stops(problem, schedule)
    else:
        routes = counted(sum(map(len, schedule.days)), "route")
        lines["Cycle"] = f"{counted(len(schedule), 'day')} with {routes}"
    lines["Left out"] = _left_out(problem, scored)
    if result is not None:
        lines["Stopped"] = f"{result.stop_reason.message} ({result.method}, {result.seconds:.1f} s)"
    parts: list[RenderableType] = [_node_table(problem, scored, unit), Text()]
    if isinstance(problem.shifts, Fleet) and isinstance(schedule, Rota):
        parts += [rota_crew_table(FleetRules.of(problem), schedule, scored), Text()]
    return Group(*parts, headlines(lines))


def schedule_facts(
    problem: Problem, schedule: Schedule, result: Result | None = None
) -> dict[str, Any]:
    """The summary's facts, as plain values."""
    scored = score(problem, schedule)
    facts: dict[str, Any] = {"value": scored.value}
    if result is not None:
        keys = ("bound", "gap", "is_optimal", "stop_reason", "method", "seed", "seconds")
        facts |= {key: getattr(result, key) for key in keys}
    nodes = [
        {"name": name, "visits": len(gaps), "gaps": gaps, "earns": earns}
        for name, gaps, earns in zip(problem.names, scored.gaps, scored.earnings, strict=True)
    ]
    if isinstance(problem.shifts, Fleet) and isinstance(schedule, Rota):
        facts["fleet"] = rota_crew_facts(FleetRules.of(problem), schedule, scored)
    stops = sum(map(len, scored.gaps))
    return facts | {"period": scored.period, "stops": stops, "cost": scored.cost, "nodes": nodes}


def _node_table(problem: Problem, scored: Score, unit: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Node", overflow="fold")
    table.add_column("Visits", justify="right")
    table.add_column("Gaps")
    table.add_column(plain(f"Earns per {unit}"), justify="right")
    for name, gaps, earns in zip(problem.names, scored.gaps, scored.earnings, strict=True):
        if gaps or earns:
            table.add_row(plain(name), f"{len(gaps):,}", _gaps(gaps), f"{earns + 0.0:,.6f}")
    return table


def _gaps(gaps: Sequence[int]) -> str:
    counts = Counter(gaps)
    if len(counts) > _LISTED_GAPS:
        return f"{min(gaps)} to {max(gaps)}, mean {sum(gaps) / len(gaps):.0f}"
    listed = (f"{gap}" if n == 1 else f"{gap} ×{n}" for gap, n in sorted(counts.items()))
    return ", ".join(listed) or "never visited"


def _stops(problem: Problem, cycle: Cycle) -> str:
    names = problem.names
    shown = zip(cycle.stops[:_LISTED_STOPS], cycle.waits, strict=False)
    listed = " → ".join(names[v] + (f" (wait {wait})" if wait else "") for v, wait in shown)
    return listed + (" → … (--out FILE.json saves them all)" if len(cycle) > _LISTED_STOPS else "")


def _left_out(problem: Problem, scored: Score) -> str:
    unvisited = [v for v, gaps in enumerate(scored.gaps) if not gaps]
    if problem.shifts:
        is_site = FleetRules.of(problem).is_site
        unvisited = [v for v in unvisited if is_site[v]]
    names = list(map(problem.names.__getitem__, unvisited))
    more = f" and {len(names) - _LISTED_NODES} more" if len(names) > _LISTED_NODES else ""
    return ", ".join(names[:_LISTED_NODES]) + more
