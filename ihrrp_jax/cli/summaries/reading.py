"""How a site table was read and what was assumed: for a person, or as facts for `--json`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import plain
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.sites.table import SiteTable


def reading_summary(
    table: SiteTable, settings: Mapping[str, str], notices: Sequence[str]
) -> RenderableType:
    """The source of each role, the ignored columns, the settings and the notices."""
    reading = table.reading
    entries = dict(sorted(reading.used.items(), key=lambda entry: entry[0] != "name"))
    if reading.ignored:
        entries["ignored"] = ", ".join(reading.ignored)
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in {"file": reading.form, **entries, **settings}.items():
        grid.add_row(f"  {label}", plain(text))
    title = plain(f"Read {counted(len(table.sites), 'site')} from {reading.path}", "bold")
    return Group(title, grid, *(plain(notice, "yellow") for notice in notices), Text())


def reading_facts(table: SiteTable, settings: Mapping[str, str]) -> dict[str, Any]:
    """The same as plain data. The notices are among the plan's facts."""
    facts = asdict(table.reading) | {"settings": dict(settings)}
    del facts["notices"]
    return facts
