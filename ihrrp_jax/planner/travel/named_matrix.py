"""A table of travel times with names on both axes: a row is from, a column is to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.sites.quantities import (
    SECONDS_IN,
    UNIT_NAMES,
    Unreadable,
    decimal_mark,
    read_duration,
    read_number,
    tidy,
)
from ihrrp_jax.planner.sites.table import SiteTable, distances_km, with_suffixes
from ihrrp_jax.planner.sites.vocabulary import key_of
from ihrrp_jax.planner.tables.grid import Grid, Row
from ihrrp_jax.planner.tables.opening import search_grids
from ihrrp_jax.planner.tables.workbook import refuse_uncalculated
from ihrrp_jax.planner.travel.captions import stated_unit
from ihrrp_jax.planner.travel.plausibility import zero_notices
from ihrrp_jax.planner.travel.times import TravelTimes

_TOP_ROWS = 20  # The header is among these.
_MAX_ROWS = 20_000
_NO_WAY = frozenset(("", "-", "x", "null", "none", "na", "n/a", "#n/a", "nan", "inf", "infinity"))
_USUAL_SPEEDS = (2, 130)  # In km/h as the crow flies, from walking in a maze to a motorway.
_MOST_NAMES = 10


class _Header(NamedTuple):
    matches: int
    grid: Grid
    row: Row
    titles: list[Row]


def read_named_matrix(grids: list[Grid], table: SiteTable, unit: str | None) -> TravelTimes:
    """The travel times in the grid that names most of the table's places."""
    names = [place.name for place in table.places]
    headers = search_grids(grids, lambda grid: _find_header(grid, names))
    if not headers:
        raise InputError(
            f"no row names the sites, such as {quote(names[-1])}. Give a table with their names in "
            "its first row and first column, or a reply of OSRM or Valhalla."
        )
    _, grid, header, titles = max(headers, key=lambda found: found.matches)
    top = list(islice(_below(header, grid), _TOP_ROWS))
    if not top:
        raise InputError("has only a header. Add a row of travel times for each site.")
    corner = _label_column(top, names)
    if corner == 0 and header.cells[0] and len(top[0].cells) == len(header.cells) + 1:
        header = Row(header.line, ["", *header.cells])  # R writes no corner cell.
    lines, labels = zip(
        *((row.line, row.cell(corner)) for row in _below(header, grid)), strict=True
    )
    headings = ["" if i == corner else cell for i, cell in enumerate(header.cells)]
    columns, rows = _match(table, headings, "first row"), _match(table, labels, "first column")
    places = [v for v in columns if v in rows]
    captions = [cell for row in titles for cell in row.cells[:_TOP_ROWS]]
    size = SECONDS_IN[unit or stated_unit(header.cell(corner), captions) or "min"]
    wanted, origins = [columns[v] for v in places], {lines[rows[v]]: v for v in places}
    stands_at, is_wanted = [""] * len(names), set(wanted)
    refuse_uncalculated(
        [cell for cell in grid.uncalculated if cell[0] in origins and cell[1] in is_wanted]
    )
    seconds = np.full((len(names), len(names)), np.nan)
    for row in _below(header, grid):
        if (v := origins.get(row.line)) is not None:
            _check_width(row, grid, needed=max(wanted) + 1, most=len(header.cells))
            cells = list(map(row.exact().cell, wanted))
            seconds[v, places] = _seconds(cells, size, grid.place(row), [names[u] for u in places])
            stands_at[v] = grid.place(row)
    source = f"{grid.form}, in {UNIT_NAMES[size]}, from each row to each column"
    notices = (*zero_notices(table, seconds, rows=stands_at), *_speed_notices(seconds, table, size))
    return TravelTimes(seconds=seconds, source=source, notices=notices)


def _check_width(row: Row, grid: Grid, *, needed: int, most: int) -> None:
    if any(row.cells[most:]):
        raise InputError(
            f"{grid.place(row)} has more cells than the header. Put quotes around a cell that "
            "holds the separator."
        )
    if len(row.cells) < needed:
        raise InputError(
            f"{grid.place(row)} has fewer cells than the header. Give a time for every pair, in "
            "both directions."
        )


def _find_header(grid: Grid, names: Sequence[str]) -> _Header | None:
    folded = set(map(tidy, names))
    rows = list(islice(grid.rows(), _TOP_ROWS))
    counts = [len(folded.intersection(map(tidy, row.cells))) for row in rows]
    if not any(counts):
        return None
    # If sites are numbered, a row of times may match as many by chance, but none comes earlier.
    best = next(i for i, count in enumerate(counts) if count > max(counts) / 2)
    return _Header(counts[best], grid, rows[best], rows[:best])


def _below(header: Row, grid: Grid) -> Iterator[Row]:
    return (row for row in islice(grid.rows(), _MAX_ROWS) if row.line > header.line)


def _label_column(rows: list[Row], names: Sequence[str]) -> int:
    folded = set(map(tidy, names))
    counts = Counter(i for row in rows for i, cell in enumerate(row.cells) if tidy(cell) in folded)
    return min((i for i in counts if counts[i] > max(counts.values()) / 2), default=0)


def _match(table: SiteTable, labels: Sequence[str], axis: str) -> dict[int, int]:
    """For each place, the number of its label. Only a depot that is in no row may lack one."""
    unique = [new if old else old for old, new in zip(labels, with_suffixes(labels), strict=True)]
    found: dict[int, int] = {}
    for fold in (str, tidy):
        used = set(found.values())
        numbers = {
            fold(label): i for i, label in reversed(list(enumerate(unique))) if i not in used
        }
        for v, place in enumerate(table.places):
            if v not in found and fold(place.name) in numbers:
                found[v] = numbers.pop(fold(place.name))
    missing = [
        place.name
        for v, place in enumerate(table.places)
        if v not in found and (v or place.row is not None)
    ]
    if missing:
        spare = {
            label for label in set(unique) - {unique[i] for i in found.values()} if key_of(label)
        }
        listed = ", ".join(map(quote, missing[:_MOST_NAMES]))
        more = f" and {len(missing) - _MOST_NAMES:,} more" if len(missing) > _MOST_NAMES else ""
        raise InputError(
            f"its {axis} lacks {listed}{more}.{did_you_mean(missing[0], sorted(spare))} Use the "
            "site table's names on both axes."
        )
    return found


def _seconds(
    cells: list[str], unit: int, place: str, names: list[str]
) -> Float[np.ndarray, " places"]:
    mark = decimal_mark(cells[:_TOP_ROWS])
    with suppress(ValueError):  # Plain numbers are the rule, and NumPy reads them far faster.
        plain = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
        values = np.array([cell or "inf" for cell in plain], dtype=np.float64)
        if not (values < 0).any():
            with np.errstate(over="ignore"):
                return np.where(np.isnan(values), np.inf, values) * unit
    values, mark = np.empty(len(cells)), decimal_mark(cells) or "."
    for u, cell in enumerate(cells):
        try:
            values[u] = _cell_seconds(cell, unit, mark)
        except Unreadable:
            raise InputError(
                f"{place}, column {quote(names[u])} is {quote(cell)}. Give a travel time of 0 or "
                "more, or leave the cell empty where there is no way."
            ) from None
    return values


@lru_cache(maxsize=2**16)
def _cell_seconds(cell: str, unit: int, mark: str) -> float:
    if tidy(cell) in _NO_WAY:
        return np.inf
    with suppress(Unreadable):
        if (number := read_number(cell, mark)) >= 0:
            return number * unit
    return read_duration(cell, unit)


def _speed_notices(
    seconds: Float[np.ndarray, "places places"], table: SiteTable, unit: int
) -> tuple[str, ...]:
    """A notice if the times make for a speed that suggests another unit."""
    sample = slice(1, 1 + _TOP_ROWS)
    km = distances_km(table.positions[sample], table.positions, is_planar=table.is_planar)
    is_telling = np.isfinite(seconds[sample]) & (seconds[sample] >= 1) & (km > 0)
    if not is_telling.any():
        return ()
    speed = np.median(km[is_telling] / seconds[sample][is_telling]) * HOUR
    if _USUAL_SPEEDS[0] <= speed <= _USUAL_SPEEDS[1]:
        return ()
    return (
        f"Read as {UNIT_NAMES[unit]}, the travel times mean a speed of {speed:,.1f} km/h. If they "
        f"are in another unit, give {argument('matrix_unit', 's')}, min or h.",
    )
