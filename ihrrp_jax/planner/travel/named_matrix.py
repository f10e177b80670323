"""A table of travel times with names on both axes: a row is from, a column is to."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice, takewhile

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.cells.durations import SECONDS_IN, UNIT_NAMES, read_duration
from ihrrp_jax.planner.cells.numbers import decimal_mark, read_number
from ihrrp_jax.planner.cells.text import Unreadable, key_of, tidy
from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.formats.sheets import refuse_uncalculated
from ihrrp_jax.planner.inputs.finding import MAX_ROWS, Schema, find_table
from ihrrp_jax.planner.inputs.rows import with_suffixes
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.vocabulary import Match, Vocabulary
from ihrrp_jax.planner.notices import Note, Notice, Option, listing
from ihrrp_jax.planner.travel.times import TravelTimes, zero_notices

_TOP_ROWS = 20  # The header is among these.
_NO_WAY = frozenset(("", "-", "x", "null", "none", "na", "n/a", "#n/a", "nan", "inf", "infinity"))
_USUAL_SPEEDS = (2, 130)  # In km/h as the crow flies, from walking in a maze to a motorway.
_LENGTH = r"kms?|kilomet(?:er|re)s?|met(?:er|re)s?|mi|miles?"
_DISTANCE = r"dist|distances?|distanz|distancias?|distanza|entfernung(?:en)?"
# A possessive, a speed, and a quantity such as "8 h" name no unit of the cells.
_ASIDE = re.compile(rf"['’]s\b|\b(?:\d+ ?)?(?:{_LENGTH}|m) ?(?:/|per) ?\w+|\b\d+[ -]?[^\W\d]+")
_LONGEST_CAPTION = 400


def read_named_matrix(source: Source, table: SiteTable, unit: str | None) -> TravelTimes:
    """The travel times in the grid that names most of the table's places."""
    names = [place.name for place in table.places]
    folded = set(map(tidy, names))

    def score(_: Grid, rows: Sequence[Row], i: int) -> int:
        # If sites are numbered, a row of times may match as many by chance, but none comes earlier.
        count = len(folded.intersection(map(tidy, rows[i].cells))) if i < _TOP_ROWS else 0
        return min(count, len(folded) // 2 + 1)

    lack = (
        f"no row names the sites, such as {quote(names[-1])}. Give a table with their names in its "
        "first row and first column, or a reply of OSRM or Valhalla."
    )
    schema = Schema("matrix", Vocabulary({Match.USUAL: {}}), score, lack)
    found = find_table(source, schema, loads_rows=False)
    grid, header = found.grid, found.header
    titles = list(takewhile(lambda row: row.line < header.line, grid.rows()))

    def below() -> Iterator[Row]:
        return islice(grid.rows(), len(titles) + 1, MAX_ROWS)

    top = list(islice(below(), _TOP_ROWS))
    if not top:
        raise InputError("has only a header. Add a row of travel times for each site.")
    corner = _label_column(top, names)
    if corner == 0 and header.cells[0] and len(top[0].cells) == len(header.cells) + 1:
        header = Row(header.line, ["", *header.cells])  # R writes no corner cell.
    lines, labels = zip(*((row.line, row.cell(corner)) for row in below()), strict=True)
    headings = ["" if i == corner else cell for i, cell in enumerate(header.cells)]
    columns, rows = _match(table, headings, "first row"), _match(table, labels, "first column")
    places = [v for v in columns if v in rows]
    captions = [cell for row in titles for cell in row.cells[:_TOP_ROWS]]
    size = SECONDS_IN[unit or _stated_unit(header.cell(corner), captions) or "min"]
    wanted, origins = [columns[v] for v in places], {lines[rows[v]]: v for v in places}
    stands_at, is_wanted = [""] * len(names), set(wanted)
    refuse_uncalculated(
        [cell for cell in grid.uncalculated if cell[0] in origins and cell[1] in is_wanted]
    )
    seconds = np.full((len(names), len(names)), np.nan)
    for row in below():
        if (v := origins.get(row.line)) is not None:
            _check_width(row, grid, needed=max(wanted) + 1, most=len(header.cells))
            cells = list(map(row.exact().cell, wanted))
            seconds[v, places] = _seconds(cells, size, grid.place(row), [names[u] for u in places])
            stands_at[v] = grid.place(row)
    how = f"{grid.form}, in {UNIT_NAMES[size]}, from each row to each column"
    notices = zero_notices(table, seconds, rows=stands_at) + _speed_notices(seconds, table, size)
    return TravelTimes(seconds, how, notices)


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
        unused = [i for i in range(len(unique)) if i not in used]
        numbers = {fold(unique[i]): i for i in reversed(unused)}
        for v, place in enumerate(table.places):
            if v not in found and fold(place.name) in numbers:
                found[v] = numbers.pop(fold(place.name))
    lacking = ((v, place) for v, place in enumerate(table.places) if v not in found)
    if missing := [place.name for v, place in lacking if v or place.row is not None]:
        spare = filter(key_of, set(unique) - {unique[i] for i in found.values()})
        raise InputError(
            f"its {axis} lacks {listing(missing, 10)}."
            f"{did_you_mean(missing[0], sorted(spare))} Use the site table's names on both axes."
        )
    return found


def _seconds(cells: list[str], unit: int, place: str, names: list[str]) -> np.ndarray:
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
) -> list[Notice]:
    """A notice if the times make for a speed that suggests another unit."""
    sample = slice(1, 1 + _TOP_ROWS)
    km = distances_km(table.positions[sample], table.positions, is_planar=table.is_planar)
    is_telling = np.isfinite(seconds[sample]) & (seconds[sample] >= 1) & (km > 0)
    if not is_telling.any():
        return []
    speed = np.median(km[is_telling] / seconds[sample][is_telling]) * HOUR
    if _USUAL_SPEEDS[0] <= speed <= _USUAL_SPEEDS[1]:
        return []
    return [Note.ODD_SPEED(unit=UNIT_NAMES[unit], speed=speed, option=Option("matrix_unit", "s"))]


def _stated_unit(corner: str, titles: Sequence[str]) -> str | None:
    """The unit of time that a matrix states. One that says it holds distances is refused."""
    for caption, is_corner in ((corner, True), *((title, False) for title in titles)):
        text = _ASIDE.sub(" ", tidy(caption[:_LONGEST_CAPTION]).replace("_", " ")).strip()
        words = re.findall(r"[^\W\d]+", text)
        if not is_corner:  # In a title a unit stands alone, in brackets, after "in" or last.
            marked = re.findall(r"(?:[(\[]|\b[ie]n )([^\W\d]+)", text)
            words = marked + [word for word in words[-1:] if len(word) > 1 or word == text]
        says_distance = bool(re.search(rf"\b(?:{_DISTANCE})\b", text))
        for word in words:
            if word in SECONDS_IN and not (word == "m" and says_distance):
                return word
        has_length = any(re.fullmatch(f"{_LENGTH}|m", word) for word in words)
        if has_length or (is_corner and says_distance and not _stated_unit("", titles)):
            raise InputError(
                f"{quote(caption)} says that it holds distances. Give travel times; if these are "
                f"times, give {argument('matrix_unit', 's')}, min or h."
            )
    return None
