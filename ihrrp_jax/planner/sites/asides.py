"""Rows below the header that are not sites: a total, comments, and the header again."""

import re
from dataclasses import replace

import numpy as np

from ihrrp_jax.planner.sites.header import Sheet
from ihrrp_jax.planner.sites.positions import Positions
from ihrrp_jax.planner.sites.vocabulary import key_of
from ihrrp_jax.planner.sites.words import meanings_of

TOTAL = re.compile(r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|gesamt|итого|合計|合计):?")
COMMENT = re.compile(r"#[# ]|```")


def without_asides(sheet: Sheet, positions: Positions) -> Positions:
    """Drop such rows from the sheet, with a notice, and give the positions of the rest."""
    is_unread = np.isnan(positions.values).any(axis=1)
    first_cells = [next(filter(None, row.cells)) for row in sheet.rows]
    asides = {
        i
        for i in np.flatnonzero(is_unread).tolist()
        if COMMENT.match(first_cells[i]) or _is_header(sheet, positions, i)
    }
    # A site may be called Total too, so it must come last and have no position of its own.
    last = max(set(range(len(sheet.rows))) - asides, default=0)
    is_sum = np.allclose(positions.values[last], np.nansum(positions.values[:last], axis=0))
    if TOTAL.fullmatch(first_cells[last].casefold()) and (is_unread[last] or is_sum):
        asides.add(last)
    kept = drop_rows(sheet, asides)
    return replace(positions, values=positions.values[kept])


def drop_rows(sheet: Sheet, asides: set[int]) -> list[int]:
    """Drop these rows with a notice, and give the numbers that the others had."""
    if asides:
        places = ", ".join(sheet.grid.place(sheet.rows[i]) for i in sorted(asides))
        sheet.reading.notices.append(f"Skipped as a total, a comment or a header: {places}.")
    kept = [i for i in range(len(sheet.rows)) if i not in asides]
    sheet.rows = [sheet.rows[i] for i in kept]
    return kept


def _is_header(sheet: Sheet, positions: Positions, row: int) -> bool:
    """Whether a row repeats the header, perhaps in another language."""
    cells = ((sheet.rows[row].cell(column.number), column) for column in positions.columns)
    return all(
        cell and (key_of(cell) == key_of(column.header) or meanings_of(cell))
        for cell, column in cells
    )
