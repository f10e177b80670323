"""How the tables were read and what was assumed: for a person, or as facts for `--json`."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import plain
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.reading import Reading

_FACTS = ("path", "form", "used", "ignored", "sheet", "other_sheets")


def reading_summary(formulation: Formulation) -> RenderableType:
    """The source of each role, the ignored columns, the settings and the notices."""
    roster = formulation.roster
    parts = {counted(len(roster.table.sites), "site"): roster.table.reading}
    if roster.reading:
        parts[counted(len(roster.crews), "crew")] = _in_brief(roster.reading)
    entries = {what: _entries(reading) for what, reading in parts.items()}
    entries[list(parts)[-1]] |= formulation.account
    width = max(len(label) for own in entries.values() for label in own)
    lines: list[RenderableType] = []
    for what, reading in parts.items():
        lines += [plain(f"Read {what} from {reading.path}", "bold"), _grid(entries[what], width)]
    found = formulation.terms.findings  # The caveats stand beside the verdict.
    notices = (plain(str(notice), "yellow") for notice in found if not notice.is_caveat)
    return Group(*lines, *notices, Text())


def _in_brief(reading: Reading) -> Reading:
    """With one line for all columns that are called as their roles are."""
    plain_roles = [role for role, source in reading.used.items() if source.lower() == repr(role)]
    used = {role: source for role, source in reading.used.items() if role not in plain_roles}
    columns = {"columns": ", ".join(reading.used[role] for role in plain_roles)}
    return replace(reading, used=(columns if plain_roles else {}) | used)


def _entries(reading: Reading) -> dict[str, str]:
    used = dict(sorted(reading.used.items(), key=lambda entry: entry[0] != "name"))
    ignored = {"ignored": ", ".join(reading.ignored)} if reading.ignored else {}
    return {"file": reading.form, **used, **_for_crews(reading), **ignored}


def _for_crews(reading: Reading) -> dict[str, str]:
    return {"for crews": ", ".join(reading.shown)} if reading.shown else {}


def _grid(entries: Mapping[str, str], width: int) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in entries.items():
        grid.add_row(f"  {label:{width}}", plain(text))
    return grid


def reading_facts(formulation: Formulation) -> dict[str, Any]:
    """The same as plain data. The notices are among the plan's facts."""
    roster = formulation.roster
    facts = _facts(roster.table.reading) | {"settings": formulation.account}
    return facts | ({"fleet": _facts(roster.reading)} if roster.reading else {})


def _facts(reading: Reading) -> dict[str, Any]:
    skipped = {"skipped_rows": list(map(asdict, reading.skipped_rows))}
    used = {"used": reading.used | _for_crews(reading)}
    return {key: getattr(reading, key) for key in _FACTS} | used | skipped
