"""Rows below the header that are not what they seem: totals, comments, hidden rows, formulas."""

import re
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.sites.header import Sheet
from ihrrp_jax.planner.sites.position_columns import Positions
from ihrrp_jax.planner.sites.vocabulary import key_of
from ihrrp_jax.planner.sites.words import meanings_of
from ihrrp_jax.planner.tables.workbook import refuse_uncalculated

TOTAL = re.compile(r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|gesamt|итого|合計|合计):?")
COMMENT = re.compile(r"#[# ]|```")


def check_formulas(sheet: Sheet) -> None:
    """Refuse formulas without a value, unless they stand in a total or under an unknown header."""
    if not sheet.grid.uncalculated:
        return
    header = sheet.header
    totals = {row.line for row in sheet.rows[-1:] if TOTAL.fullmatch(row.cell(0).casefold())}
    cells = [(i, c) for i, c in sheet.grid.uncalculated if i >= header.line and i not in totals]
    columns = {column for _, column in cells}
    known = {c for c in columns if not header.cell(c) or sheet.words.meanings_of(header.cell(c))}
    known |= columns & set(sheet.forced.values())
    refuse_uncalculated([(line, column) for line, column in cells if column in known])
    sheet.reading.caveats += [
        f"{sheet.column(column)} was not read, as its formulas have no stored value."
        for column in sorted(columns)[:8]
    ]


def settle_hidden_rows(sheet: Sheet, *, skips: bool) -> None:
    """Say how many rows a filter hides, and leave them out if that is asked for."""
    if not (hidden := [row for row in sheet.rows if row.line in sheet.grid.hidden_lines]):
        return
    count, first = f"Hidden rows ({len(hidden):,})", sheet.grid.place(hidden[0])
    option = argument("skip_hidden_rows", True)
    if not skips:
        text = f"{count} are planned too, such as {first}. To leave them out, give {option}."
    elif len(hidden) < len(sheet.rows):
        text = f"{count} are left out, such as {first}."
        sheet.rows = [row for row in sheet.rows if row.line not in sheet.grid.hidden_lines]
    else:
        raise InputError(f"all its rows are hidden. Show some, or leave out {option}.")
    sheet.reading.notices.append(text)


def without_asides(sheet: Sheet, positions: Positions) -> Positions:
    """Drop such rows from the sheet, with a notice, and give the positions of the rest."""
    if sheet.grid.is_layer:  # Every feature is meant.
        return positions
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
