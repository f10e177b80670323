"""The tables of sites and crews, kept as rows of text so that any release can read them again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.formats.grid import Grid, Row, cell_text
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.rows import with_suffixes
from ihrrp_jax.planner.inputs.sites.address_columns import address_among
from ihrrp_jax.planner.inputs.sites.detail_columns import unless_name
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.sites.reader import sites_in
from ihrrp_jax.planner.inputs.sites.synonyms import SITE_WORDS
from ihrrp_jax.planner.inputs.table import Cells, Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.records import State, TableRow, keyed

SITES, CREWS, ADDED = "sites", "crews", "added"
_PLAIN = ("form", "sheet", "separator", "noun", "is_layer", "crs")


def rows_in(state: State, source: str) -> list[TableRow]:
    """Those of one table, in order."""
    return sorted(row for row in state.table_rows.values() if row.source == source)


def with_rows(state: State, source: str, rows: Iterable[TableRow]) -> State:
    """The state with these as all rows of a table."""
    others = (row for row in state.table_rows.values() if row.source != source)
    return replace(state, table_rows=keyed([*others, *rows]))


def with_table(state: State, source: str, table: Table) -> State:
    """The state with the sheet, the layer or the text in which a table was found."""
    grid = table.grid
    about = {key: getattr(grid, key) for key in _PLAIN} | {
        "name": cell_text(Path(table.reading.path).name),
        "epoch": str(grid.epoch),
        "hidden_lines": sorted(grid.hidden_lines),
        "uncalculated": list(map(list, grid.uncalculated)),
    }
    if grid.address_faults is not None:
        about["address_faults"] = list(map(list, grid.address_faults.items()))
        about["had_only_addresses"] = grid.had_only_addresses
    rows = (
        TableRow(source, row.line, tuple(row.cells), tuple((row.unrounded or {}).items()))
        for row in grid.rows()
    )
    facts = state.facts._replace(grids=state.facts.grids | {source: about})
    return with_rows(replace(state, facts=facts), source, rows)


def source_of(about: Mapping[str, Any], stored: Sequence[TableRow]) -> Source:
    """A stored table, as its file gave it."""
    rows = [Row(row.line, list(row.cells), dict(row.unrounded)) for row in stored]
    grid = Grid(
        rows=lambda: iter(rows),
        epoch=date.fromisoformat(about["epoch"]),
        hidden_lines=set(about["hidden_lines"]),
        uncalculated=list(map(tuple, about["uncalculated"])),
        address_faults=dict(about["address_faults"]) if "address_faults" in about else None,
        had_only_addresses=about.get("had_only_addresses", False),
        **{key: about[key] for key in _PLAIN},
    )
    return Source(about["name"], [grid])


def cells_of(added: TableRow) -> dict[str, str]:
    """By their headers, the cells of a site that was added by hand."""
    return dict(zip(added.cells[::2], added.cells[1::2], strict=True))


def added_row(number: int, cells: Mapping[str, str]) -> TableRow:
    """The other way round."""
    return TableRow(
        ADDED, number, tuple(text for pair in cells.items() if pair[1] for text in pair)
    )


def with_added(table: SiteTable, rows: Sequence[TableRow], settings: Settings) -> SiteTable:
    """A table with the sites that were added by hand after its own.

    They are read apart, since the table's headers may give its cells other units and meanings.
    """
    if not rows:
        return table
    cells = list(map(cells_of, rows))
    top = max(place.line for place in table.places)
    header = list(dict.fromkeys(key for own in cells for key in own if _is_read(key)))
    texts = [header, *([own.get(key, "") for key in header] for own in cells)]
    lines = [Row(top + i, own) for i, own in enumerate(texts)]
    plain = replace(
        settings,
        columns=None,
        show=None,
        sheet=None,
        crs=None,
        every_unit=None,
        last_visit=None,
        depot=table.depot.position,
        plane_unit="km" if table.is_planar else None,
        allow_far=True,
        skip_bad_rows=False,
    )
    grid = Grid(form="", rows=lambda: iter(lines), noun=table.reading.row_noun)
    added = sites_in(Source("Added by hand", [grid]), plain)
    if len(added.sites) != len(rows):
        raise InputError("A site that is added by hand must get visits. Remove it instead.")
    names = with_suffixes([*(place.name for place in table.places), *(c["name"] for c in cells)])
    # Without pay or a fee, it would never be worth the trip.
    fee = max((s.late_fee or s.pay or 0 for s in table.sites), default=0) if table.is_paid else None
    sites = [
        replace(
            site,
            name=name,
            row=None,
            late_fee=site.late_fee if site.pay or site.late_fee else fee,
            details=Details(
                unless_name(address_among(own), name),
                own.get("phone", ""),
                own.get("notes", ""),
                tuple((label, own.get(label, "")) for label in chosen_labels(table)),
            ),
        )
        for site, name, own in zip(added.sites, names[-len(rows) :], cells, strict=True)
    ]
    caveats = [notice for notice in added.reading.findings if notice.is_caveat]
    return replace(
        table,
        sites=(*table.sites, *sites),
        fleet_columns=_stacked(table, added),
        reading=replace(table.reading, findings=[*table.reading.findings, *caveats]),
    )


def _is_read(header: str) -> bool:
    """Notes are, since they may hide a rule."""
    return header == "notes" or bool(SITE_WORDS.roles_of(header, Match.USUAL))


def chosen_labels(table: SiteTable) -> list[str]:
    """The headers of the further columns that go to the crews."""
    return [label for label, _ in table.sites[0].details.others]


def _stacked(upper: SiteTable, lower: SiteTable) -> list[Cells]:
    """The loads, skills and crews of both tables, each column with a cell for every site."""

    def blank(like: Cells, table: SiteTable) -> Cells:
        size = len(table.sites)
        return Cells(
            like.column, [site.line for site in table.sites], [""] * size, [None] * size, {}
        )

    spare = {cells.column.role: cells for cells in lower.fleet_columns}
    pairs = [(own, spare.pop(own.column.role, blank(own, lower))) for own in upper.fleet_columns]
    pairs += [(blank(own, upper), own) for own in spare.values()]
    return [
        Cells(
            a.column,
            [*a.lines, *b.lines],
            a.texts + b.texts,
            a.values + b.values,
            a.cures | {len(a.texts) + i: cure for i, cure in b.cures.items()},
        )
        for a, b in pairs
    ]
