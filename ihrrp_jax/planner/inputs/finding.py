"""Finds the header of any table among title rows, sheets and separators."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from statistics import median_low
from typing import Any, NamedTuple

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Vocabulary

MAX_ROWS = 20_000  # Rows that are left out count too, so this is above the limit on sites.
WIDEST_HEADER = 1_000
_MAX_CELLS = 10**7
_TOP_ROWS = 60  # The header is among these.


class Header(NamedTuple):
    """A row that may be a table's header, and how well it does as that."""

    score: Any
    grid: Grid
    row: Row


class Schema(NamedTuple):
    """A kind of table."""

    name: str
    words: Vocabulary
    # How well row `i` of a grid's first rows does as the header. Anything false is not at all.
    score: Callable[[Grid, Sequence[Row], int], Any]
    lack: str  # What to say if no row does.
    rank: Callable[[Header], Any] = lambda header: header.score  # Of each grid's best.
    most_rows: int = MAX_ROWS
    sample_rows: int = 0  # So many more are there to bear a header out.


def find_headers(source: Source, schema: Schema) -> list[Header]:
    """The best header of each grid that has one, the best first."""
    found, faults = [], []
    for grid in source.grids:
        try:
            rows = list(islice(grid.rows(), _TOP_ROWS + schema.sample_rows))
        except InputError as fault:  # It may just be the wrong separator.
            faults.append(fault)
            continue
        tops = enumerate(rows[: 1 if grid.is_layer else _TOP_ROWS])
        headers = [
            Header(score, grid, row) for i, row in tops if (score := schema.score(grid, rows, i))
        ]
        found += [max(headers, key=lambda header: header.score)] if headers else []
    if faults and not found:
        raise faults[0]
    return sorted(found, key=schema.rank, reverse=True)


def find_table(source: Source, schema: Schema, *, loads_rows: bool = True) -> Table:
    """The table of a kind in a source. Without `loads_rows`, they are left in its grid."""
    if not (headers := find_headers(source, schema)):
        if not any(any(grid.rows()) for grid in source.grids):
            raise InputError("is empty. Give a table with a header, and rows below it.")
        raise InputError(schema.lack + _ragged_line(source))
    _, grid, header = headers[0]
    others = {other.grid.sheet for other in headers[1:]}
    reading = Reading(
        table=schema.name,
        path=source.name,
        file=source.file,
        workbook=source.content if others else None,
        form=grid.form if grid.is_layer else f"{grid.form}, header on {grid.place(header)}",
        row_noun=grid.noun,
        sheet=grid.sheet,
        other_sheets=[each.sheet for each in source.grids if each.sheet and each.sheet in others],
        findings=[replace(notice, table=schema.name) for notice in grid.findings],
    )
    rows, most = list[Row](), min(schema.most_rows, _MAX_CELLS // len(header.cells))
    if loads_rows:
        rows = list(islice((row for row in grid.rows() if row.line > header.line), most + 1))
    if len(rows) > most:
        raise InputError(
            f"has over {most:,} rows. Split it, and keep only the columns that a plan needs."
        )
    return Table(grid, header, rows, reading, schema.words)


def _ragged_line(source: Source) -> str:
    """A sentence on the first line of a text that has more cells than most, if there is one."""
    for grid in (grid for grid in source.grids if grid.separator):
        rows = list(islice(grid.rows(), MAX_ROWS))
        usual = median_low([len(row.cells) for row in rows] or [0])
        for row in (row for row in rows if len(row.cells) > usual > 1):
            return f" Line {row.line} also has {len(row.cells)} cells, where most have {usual}."
    return ""
