"""Tells a workbook from text by content, as a file's extension is often wrong."""

from collections.abc import Callable, Collection
from typing import TypeVar

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.tables.delimited import text_grids
from ihrrp_jax.planner.tables.encodings import decode
from ihrrp_jax.planner.tables.grid import Grid
from ihrrp_jax.planner.tables.workbook import workbook_grids

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
Found = TypeVar("Found")


def grids_of(
    content: bytes, *, clues: Collection[str], encoding: str | None = None, sheet: str | None = None
) -> list[Grid]:
    """Each way in which a file might be a table. `clues` are words that it may well hold."""
    if content.startswith(_OLD_OFFICE):
        raise InputError("this is an old .xls or has a password. Save it as a plain .xlsx or CSV.")
    if content.startswith(_ZIP):
        grids = workbook_grids(content)
    else:
        grids = text_grids(*decode(content, encoding, clues))
    if sheet is None:
        return grids
    names = [grid.sheet for grid in grids if grid.sheet is not None]
    chosen = [grid for grid in grids if grid.sheet and grid.sheet.casefold() == sheet.casefold()]
    if not chosen:
        choices = ", ".join(map(quote, names))
        cure = f"Give one of {choices}" if names else f"Leave out {argument('sheet', ...)}"
        raise InputError(f"has no sheet {quote(sheet)}. {cure}.")
    return chosen


def search_grids(grids: list[Grid], look: Callable[[Grid], Found | None]) -> list[Found]:
    """What `look` finds in each grid. A fault counts only if no grid yields anything."""
    found, faults = [], []
    for grid in grids:
        try:
            if (result := look(grid)) is not None:
                found.append(result)
        except InputError as fault:
            faults.append(fault)
    if faults and not found:
        raise faults[0]
    return found
