"""The columns that mean something only beside crews: loads, skills, and whose site it is.

Whether they are used is not known yet, so their faults are kept aside and stop nothing.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ihrrp_jax.planner.sites.cells import Cells, texts_of
from ihrrp_jax.planner.sites.header import Column, Sheet
from ihrrp_jax.planner.sites.loads import read_amounts
from ihrrp_jax.planner.sites.quantities import decimal_mark
from ihrrp_jax.planner.sites.table import FleetColumn
from ihrrp_jax.planner.tables.grid import Row

LOAD_ROLES = ("load", "fill", "size")
NO_WORDS = ("none", "no", "any", "anyone", "unassigned", "keine")
_MOST_COLUMNS = 8


def read_words(text: str) -> tuple[str, ...]:
    """The entries of a list such as `gas, ladder`."""
    entries = (" ".join(entry.split()) for entry in re.split(r"[,;+&|/\n、]| and ", text))
    return tuple(dict.fromkeys(filter(None, entries)))


def amounts_reader(column: Column, texts: list[str], mark: str) -> Callable[[str], Any]:
    """Reads a column's amounts, by its header's unit and its own decimal mark or else `mark`."""
    return partial(read_amounts, mark=decimal_mark(texts) or mark, header=column.header)


def read_fleet_columns(sheet: Sheet, rows: Sequence[Row], mark: str) -> list[FleetColumn]:
    """Each such column with a value. Loads may have one for each kind, as in kg and m3."""
    found = []
    for role in (*LOAD_ROLES, "needs", "crew"):
        for column in sheet.candidates(role)[:_MOST_COLUMNS]:
            if column.number in sheet.taken or not any(texts := texts_of(column, rows, NO_WORDS)):
                continue
            read: Callable[[str], Any] = read_words if role == "needs" else str
            if role in LOAD_ROLES:
                read = amounts_reader(column, texts, mark)
            cells = Cells.read(column, rows, texts, read)
            if cells.is_something_else(is_doubtful=True):
                cells.dismiss(sheet, role)
                continue
            lines = [row.line for row in rows]
            found.append(
                FleetColumn(
                    role=role,
                    header=str(column),
                    is_certain=column.is_forced,
                    is_loose=column.is_loose,
                    texts=dict(zip(lines, texts, strict=True)),
                    values=dict(zip(lines, cells.values, strict=True)),
                    faults=cells.faults,
                )
            )
            earlier = sheet.reading.used.get(role)
            sheet.use(role, f"{earlier}, {column}" if earlier else str(column), column)
            if role not in LOAD_ROLES:
                break
    return found
