"""A sweep's summary for the terminal, and the same facts for `--json`."""

from itertools import product
from typing import Any

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import plain
from ihrrp_jax.model.result import StopReason
from ihrrp_jax.model.text import amount, counted
from ihrrp_jax.training.sweep_result import Sweep

_LISTED_ROWS = 60
_FORMS: dict[str, Any] = {"runs": str, "deviation": "{:.2g}".format}


def sweep_summary(sweep: Sweep) -> RenderableType:
    """A line for each problem and setting, over its restarts."""
    facts, keys = sweep_facts(sweep), list(sweep.axes)[:-1]
    groups = facts["groups"][:_LISTED_ROWS]
    tables: list[RenderableType] = [_table(groups, keys, ("runs", "mean", "deviation", "best"))]
    if sweep.cycle_values is not None:  # One table for both would not fit 80 columns.
        tables += [Text(), _table(groups, keys, ("cycle_mean", "cycle_best"))]
    notes = [f"{facts['runs']:,} of {counted(sweep.values.size, 'run')} done."]
    if sweep.num_resumed:
        notes.append(f"Read from the file: {sweep.num_resumed:,}.")
    if facts["diverged"]:
        notes.append(f"Diverged: {facts['diverged']:,}.")
    if len(facts["groups"]) > _LISTED_ROWS:
        notes.append(f"These are the first {_LISTED_ROWS} settings; the file has all.")
    if sweep.stop_reason is StopReason.INTERRUPTED:
        notes.append("Interrupted. Run the same command to resume.")
    return Group(*tables, Text(), Text(" ".join(notes)))


def _table(groups: list[dict[str, Any]], keys: list[str], figures: tuple[str, ...]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("Problem", overflow="fold")
    for header in (*keys[1:], *figures):
        table.add_column(header.replace("_", " ").capitalize(), justify="right", overflow="fold")
    for group in groups:
        found = (_FORMS.get(key, amount)(group[key]) if key in group else "none" for key in figures)
        table.add_row(*(plain(str(group[key])) for key in keys), *found)
    return table


def sweep_facts(sweep: Sweep) -> dict[str, Any]:
    """The summary's facts, as plain values. With one problem, `value` is the best found."""
    *axes, restarts = sweep.axes.values()
    cycles = np.nan * sweep.values if sweep.cycle_values is None else sweep.cycle_values
    groups, rows = [], (each.reshape(-1, len(restarts)) for each in (sweep.values, cycles))
    for settings, row, cycle_row in zip(product(*axes), *rows, strict=True):
        if len(values := row[np.isfinite(row)]):
            figures = {"mean": values.mean(), "deviation": values.std(), "best": values.max()}
            if len(found := cycle_row[np.isfinite(cycle_row)]):
                figures |= {"cycle_mean": found.mean(), "cycle_best": found.max()}
            group = dict(zip(sweep.axes, settings, strict=False)) | {"runs": len(values)}
            groups.append(group | {key: float(figure) for key, figure in figures.items()})
    best = {"value": max(g["best"] for g in groups)} if groups and len(axes[0]) == 1 else {}
    if best and np.isfinite(cycles).any():
        best["cycle_value"] = float(np.nanmax(cycles))
    return best | {
        "runs": len(sweep.runs),
        "resumed": sweep.num_resumed,
        "diverged": sum(run.is_diverged for run in sweep.runs),
        "stop_reason": sweep.stop_reason,
        "groups": groups,
    }
