"""What makes a row the header of a table of sites, and the roles that a user gives its columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice, pairwise, takewhile
from typing import Any, NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.cells.coordinates import looks_like_position, read_coordinate, read_pair
from ihrrp_jax.planner.cells.text import Unreadable, key_of
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.finding import WIDEST_HEADER, Header, Schema, find_table
from ihrrp_jax.planner.inputs.sites.address_columns import ADDRESS_ROLES, WITH_STREET, address_role
from ihrrp_jax.planner.inputs.sites.detail_headers import DETAIL_ROLES, detail_role
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_SHEETS, POSITION_ROLES, SITE_WORDS
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.inputs.vocabulary import Match
from ihrrp_jax.planner.notices import Note

SITE_ROLES = (*SITE_WORDS.roles, *ADDRESS_ROLES, *DETAIL_ROLES)
_PAIRS = (("lat", "lon"), ("x", "y"))
_MOST_TITLE_POSITIONS = 2  # Title rows may say where the depot is.
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 60, 8


class _Score(NamedTuple):
    has_position: bool
    roles: int
    names_position: bool
    width: int
    has_only_address: bool = False


def find_sites(source: Source, headers: Mapping[str, str]) -> Table:
    """The table of sites in a source. `headers` are those that the user has given roles."""
    given = {key_of(header): role for role, header in headers.items() if header}
    lack = (
        "has no header: it begins with data. Add a first row that names the columns, such as "
        "name, lat, lon, every."
    )
    table = find_table(source, Schema("sites", SITE_WORDS, partial(_score, given), lack, _rank))
    if table.grid.separator and list(map(address_role, table.header.cells)) == ["address"]:
        table = _in_one_column(table)
    table.reading.note(Note.SHEETS_NOT_READ, names=table.reading.other_sheets)
    for row in takewhile(lambda row: row.line < table.header.line, table.grid.rows()):
        if _has_position(row):
            table.reading.note(Note.POSITION_IN_TITLE, line=row.line)
    table.forced |= {role: _column_named(name, table, role) for role, name in headers.items()}
    return table


def _in_one_column(table: Table) -> Table:
    """In a plain list of addresses, commas part no cells."""
    rows = [Row(row.line, [", ".join(filter(None, row.cells))]) for row in table.grid.rows()]
    below = [row for row in rows if row.line > table.header.line]
    return replace(table, grid=replace(table.grid, rows=lambda: iter(rows)), rows=below)


def _rank(header: Header) -> Any:
    """Of several sheets the first with positions, or else addresses, unless it is the crews'."""
    if header.grid.sheet is None:
        return (*header.score[:3], len(header.row.cells))
    score, is_of_sites = header.score, key_of(header.grid.sheet) not in CREW_SHEETS
    has_position = score.has_position
    return has_position and is_of_sites, score.has_only_address and is_of_sites, has_position


def _score(given: Mapping[str, str], grid: Grid, rows: Sequence[Row], i: int) -> _Score | None:
    if grid.is_layer:
        return _Score(True, 0, True, 0)
    row, below = rows[i], rows[i + 1 : i + 1 + _SAMPLE_ROWS]
    data = list(islice(filter(_is_data, rows[:i]), _MOST_TITLE_POSITIONS + 1))
    if len(data) > _MOST_TITLE_POSITIONS:
        return None
    columns = _roles_in(row, given)
    names_position = any(_bears_out(columns, site) for site in below)
    # Below an earlier header and its data, a row is more likely a site without a position.
    earlier = [each for each in rows[:i] if data and each.line < data[-1].line and each not in data]
    is_within_table = any(_width(each) > 1 for each in earlier)
    if is_within_table and any(POSITION_ROLES & _roles_in(each, given).keys() for each in earlier):
        return None
    if not names_position and (is_within_table or _is_data(row)):
        return None
    firsts = (cell for site in below[:1] for cell in site.exact().cells[:WIDEST_HEADER])
    has_position = names_position or any(map(looks_like_position, firsts))
    if has_position:
        return _Score(True, len(columns), names_position, _width(row))
    roles = {*columns, *filter(None, map(address_role, row.cells[:WIDEST_HEADER]))}
    return _Score(False, len(roles), False, _width(row), not roles.isdisjoint(WITH_STREET))


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _bears_out(columns: Mapping[str, list[int]], site: Row) -> bool:
    """Whether a row has a position in the columns that a header names for one."""

    def has(role: str, test: Callable[[str], object]) -> bool:
        return any(test(site.exact().cell(c)) for c in columns.get(role, [])[:_SAMPLE_COLUMNS])

    has_pair = any(has(a, _is_coordinate) and has(b, _is_coordinate) for a, b in _PAIRS)
    return has_pair or has("position", read_pair) or has("position", looks_like_position)


def _roles_in(row: Row, given: Mapping[str, str]) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for i, cell in islice(((i, c) for i, c in enumerate(row.cells) if c), WIDEST_HEADER):
        for role in filter(None, {*SITE_WORDS.roles_of(cell), given.get(key_of(cell))}):
            numbers.setdefault(role, []).append(i)
    return numbers


def _is_coordinate(cell: str) -> bool:
    with suppress(Unreadable):
        return read_coordinate(cell) is not None
    return False


def _has_position(row: Row) -> bool:
    return any(map(_is_position, islice(filter(None, row.exact().cells), WIDEST_HEADER)))


@lru_cache(maxsize=4096)
def _is_position(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d+[.,]\d{4,}", cell)) or looks_like_position(cell)


def _is_data(row: Row) -> bool:
    fractions = (re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in row.cells[:WIDEST_HEADER])
    return _has_position(row) or any(a and b for a, b in pairwise(fractions))


def role_named(text: str) -> str:
    """The role that a key of `columns` names."""
    for meaning in SITE_WORDS.meanings_of(text):
        if meaning.match <= Match.USUAL or meaning.role == key_of(text):
            return meaning.role
    if role := address_role(text) or detail_role(text):
        return role
    raise InputError(
        f"{argument('columns')} names the role {quote(text)}.{did_you_mean(text, SITE_ROLES)} "
        f"The roles are {', '.join(SITE_ROLES)}."
    )


def _column_named(name: str, table: Table, role: str) -> int | None:
    if (number := table.number_of(name)) is not None or not name:
        return number
    raise InputError(
        f"{argument('columns', {role: name})}: no column has that header."
        f"{did_you_mean(name, table.header.cells)} {table.headers_text()}"
    )
