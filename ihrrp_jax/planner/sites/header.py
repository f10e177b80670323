"""Finds the header among title rows, sheets and separators, and keeps track of its columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice, takewhile
from typing import NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.sites.coordinates import looks_like_position, read_coordinate, read_pair
from ihrrp_jax.planner.sites.quantities import Unreadable
from ihrrp_jax.planner.sites.table import Reading
from ihrrp_jax.planner.sites.vocabulary import Match, Vocabulary, key_of
from ihrrp_jax.planner.sites.words import CREW_SHEETS, SITE_WORDS, meanings_of
from ihrrp_jax.planner.tables.grid import Grid, Row
from ihrrp_jax.planner.tables.opening import search_grids

MAX_ROWS = 20_000  # Rows that are left out count too, so this is above the limit on sites.
_MAX_CELLS = 5 * 10**6
TOP_ROWS = 60  # The header is among these.
_WIDEST_HEADER = 1_000
_NEAR_MISS = 0.78
_POSITION_ROLES = ("lat", "lon", "x", "y", "position")
_PAIRS = (("lat", "lon"), ("x", "y"))
_MOST_TITLE_POSITIONS = 2  # Title rows may say where the depot is.
_MOST_CANDIDATES = 8  # Columns for one role.


class Column(NamedTuple):
    """A column that may fill a role."""

    number: int
    header: str
    match: Match
    unit: str | None = None
    is_forced: bool = False

    @property
    def is_loose(self) -> bool:
        """Whether its header may as well mean something else."""
        return self.match >= Match.LOOSE

    def __str__(self) -> str:
        return quote(self.header) if self.header else f"column {self.number + 1}"


@dataclass
class Sheet:
    """The rows under a header, and what has become of each column and row.

    Attributes:
        forced: The column that the user gave each role; None turns the role off.
        words: The headers that this kind of table may have.
        taken: The columns in use.
        columns: For each role that they fill, the first of them.
        remarks: Why a column with a promising header is not in use.
        repeated: The columns not in use whose rules are kept, or reported, some other way.
        faults: What is wrong with a row, by its line.
        names: The name of each row, by its line, once that is known.
    """

    grid: Grid
    header: Row
    rows: list[Row]
    reading: Reading
    forced: dict[str, int | None]
    words: Vocabulary = SITE_WORDS
    taken: set[int] = field(default_factory=set)
    columns: dict[str, Column] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)
    repeated: set[int] = field(default_factory=set)
    faults: dict[int, list[str]] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)

    def name_of(self, row: Row) -> str:
        """What messages call a row."""
        return self.names.get(row.line) or self.grid.place(row)

    def column(self, number: int, match: Match = Match.LOOSE) -> Column:
        """The column at a place."""
        return Column(number, self.header.cell(number), match)

    def cells(self, column: Column) -> list[str]:
        """A column's cell in each row."""
        return [row.cell(column.number) for row in self.rows]

    def free_columns(self) -> list[int]:
        """The columns that have no role yet."""
        reserved = self.taken | set(self.forced.values())
        return [i for i in range(len(self.header.cells)) if i not in reserved]

    def candidates(self, role: str) -> list[Column]:
        """The columns that may fill a role, best first. Empty ones come last."""
        if role in self.forced:
            if (number := self.forced[role]) is None:
                return []
            header = self.header.cell(number)
            unit = self.words.unit_in(header, role)
            return [Column(number, header, Match.OWN_NAME, unit, is_forced=True)]
        columns = [
            Column(i, self.header.cells[i], meaning.match, meaning.unit)
            for i in self.free_columns()
            for meaning in self.words.meanings_of(self.header.cells[i])
            if meaning.role == role
        ]
        return sorted(columns, key=lambda column: (not any(self.cells(column)), column.match))

    def use(self, role: str, source: str, *columns: Column) -> None:
        """Record where a role's values come from."""
        self.reading.used[role] = source
        self.taken.update(column.number for column in columns)
        if columns:
            self.columns.setdefault(role, columns[0])

    def refuse(self, row: Row, fault: str) -> None:
        """Record what is wrong with a row."""
        self.faults.setdefault(row.line, []).append(fault)

    def ignored(self) -> list[str]:
        """Each column without a role, and what it may have been meant for."""
        wanted = {
            key_of(word): meaning.role
            for word, meaning in self.words.known_headers.items()
            if meaning.role not in (*self.columns, *_POSITION_ROLES, "kind")
            and meaning.match <= Match.LOOSE
        }
        listed = []
        for column in (self.column(i) for i in self.free_columns()):
            role = _role_nearly_named(column.header, wanted)
            remark = self.remarks.get(column.number) or (role and f"did you mean {quote(role)}?")
            if column.header or any(self.cells(column)):
                listed.append(f"{column} ({remark})" if remark else str(column))
        return listed


def _role_nearly_named(header: str, roles: Mapping[str, str]) -> str | None:
    key = key_of(header)
    alike = [
        word for word in roles if word[:1] == key[:1] or word in key
    ]  # Slips seldom come first.
    near = get_close_matches(key, alike, n=1, cutoff=_NEAR_MISS)
    return roles[near[0]] if near and len(key) > 2 else None


def role_named(text: str) -> str:
    """The role that a key of `columns` names."""
    for meaning in meanings_of(text):
        if meaning.match <= Match.USUAL or meaning.role == key_of(text):
            return meaning.role
    roles = SITE_WORDS.roles
    raise InputError(
        f"{argument('columns')} names the role {quote(text)}.{did_you_mean(text, roles)} "
        f"The roles are {', '.join(roles)}."
    )


class _Find(NamedTuple):
    has_position: bool
    roles: int
    names_position: bool
    grid: Grid
    header: Row


def find_sheet(grids: list[Grid], columns: Mapping[str, str], reading: Reading) -> Sheet:
    """The table of sites in a file. `columns` gives headers for roles."""
    finds = search_grids(grids, lambda grid: _best_header(grid, columns))
    if not finds:
        raise InputError("is empty. Give a table with a header and a row for each site.")
    if finds[0].grid.sheet is None:
        best = max(finds, key=lambda find: (*find[:3], len(find.header.cells)))
    else:
        # A crew table may have positions too.
        placed = [find for find in finds if find.has_position]
        best = min(
            placed, key=lambda f: key_of(f.grid.sheet or "") in CREW_SHEETS, default=finds[0]
        )
        reading.other_sheets = [find.grid.sheet or "" for find in finds if find is not best]
        reading.notices += unread_sheets_notices(reading.other_sheets)
    grid, header = best.grid, best.header
    reading.sheet, reading.row_noun = grid.sheet, grid.noun
    reading.form = grid.form if grid.is_layer else f"{grid.form}, header on {grid.place(header)}"
    reading.notices += grid.notices
    for row in takewhile(lambda row: row.line < header.line, grid.rows()):
        if any(map(_is_data, row.cells[:_WIDEST_HEADER])):
            reading.notices.append(
                f"The position on {grid.place(row)}, above the header, is not read. If it is the "
                f"depot's, give it with {argument('depot', ...)}."
            )
    forced = {role: _column_named(name, header, role) for role, name in columns.items()}
    return Sheet(grid, header, rows_below(grid, header, "sites"), reading, forced)


def unread_sheets_notices(sheets: list[str]) -> list[str]:
    """A notice, if a workbook has sheets that were not read."""
    cure = f"{argument('sheet', ...)} picks another."
    return [f"Sheets not read: {', '.join(map(quote, sheets))}. {cure}"] if sheets else []


def _best_header(grid: Grid, columns: Mapping[str, str]) -> _Find | None:
    rows = [row.exact() for row in islice(grid.rows(), TOP_ROWS)]
    if grid.is_layer:
        return _Find(True, 0, True, grid, rows[0])
    given = {key_of(header): role for role, header in columns.items() if header}
    finds: list[_Find] = []
    num_data = 0  # Rows of data since the first row that may be the header.
    for i, row in enumerate(rows):
        if any(map(_is_data, list(filter(None, row.cells))[:_WIDEST_HEADER])):
            num_data += any(find.has_position for find in finds)
            if num_data > _MOST_TITLE_POSITIONS or any(find.names_position for find in finds):
                break
            continue
        find = _as_header(grid, row, rows[i + 1 :], given)
        # Below data this may be a site without a position, unless only titles came before.
        is_after_titles = all(sum(map(bool, f.header.cells)) == 1 for f in finds)
        if not num_data or find.names_position or is_after_titles:
            finds.append(find)
    if rows and not finds:
        raise InputError(
            f"{grid.place(rows[0])} holds data, not a header. Add a first row that names the "
            "columns, such as name, lat, lon, every."
        )
    return max(finds, key=lambda f: (*f[:3], sum(map(bool, f.header.cells))), default=None)


def _as_header(grid: Grid, row: Row, below: list[Row], given: Mapping[str, str]) -> _Find:
    """How well a row does as the header. The rows below must bear out its words for a position."""
    numbers: dict[str, list[int]] = {}
    for i, cell in islice(((i, c) for i, c in enumerate(row.cells) if c), _WIDEST_HEADER):
        for role in {*(meaning.role for meaning in meanings_of(cell)), given.get(key_of(cell))}:
            if role:
                numbers.setdefault(role, []).append(i)

    def cells(role: str, site: Row) -> list[str]:
        return [site.cell(i) for i in numbers.get(role, [])[:_MOST_CANDIDATES]]

    names_position = any(
        any(all(any(map(_is_coordinate, cells(role, site))) for role in pair) for pair in _PAIRS)
        or any(read_pair(cell) or looks_like_position(cell) for cell in cells("position", site))
        for site in below
    )
    has_position = names_position or any(
        looks_like_position(cell) for site in below[:1] for cell in site.cells[:_WIDEST_HEADER]
    )
    return _Find(has_position, len(numbers), names_position, grid, row)


def _is_coordinate(cell: str) -> bool:
    try:
        read_coordinate(cell)
    except Unreadable:
        return False
    return True


def _is_data(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d+[.,]\d{4,}", cell)) or looks_like_position(cell)


def _column_named(name: str, header: Row, role: str) -> int | None:
    if not name:
        return None
    for fold in (str.strip, key_of):
        if fold(name) and fold(name) in (folded := list(map(fold, header.cells))):
            return folded.index(fold(name))
    if re.fullmatch(r"[1-9][0-9]{0,4}", name) and int(name) <= len(header.cells):
        return int(name) - 1
    raise InputError(
        f"{argument('columns', {role: name})}: no column has that header."
        f"{did_you_mean(name, header.cells)} {headers_text(header)}"
    )


def headers_text(header: Row) -> str:
    """A sentence that lists a header's columns."""
    names = [quote(cell) for cell in header.cells if cell]
    return f"The columns are {', '.join(names[:40])}{', …' * (len(names) > 40)}."


def check_widths(sheet: Sheet) -> None:
    """A cell beyond the header means that a separator in some text has shifted the rest."""
    width = len(sheet.header.cells)
    for row in sheet.rows:
        if any(row.cells[width:]):
            sheet.refuse(
                row,
                f"It has {len(row.cells)} cells and the header has {width}. Put quotes around a "
                "cell that holds the separator, or give each column a header.",
            )


def rows_below(grid: Grid, header: Row, what: str) -> list[Row]:
    """The rows of a table of `what`, such as "sites"."""
    rows: list[Row] = []
    cells = 0
    for row in grid.rows():
        cells += max(len(row.cells), len(header.cells))
        if len(rows) == MAX_ROWS or cells > _MAX_CELLS:
            raise InputError(
                f"has over {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells. Split it by district, and "
                "keep only the columns that a plan needs."
            )
        if row.line > header.line:
            rows.append(row)
    if not rows:
        raise InputError(f"has no row below its header on {grid.place(header)}. Add the {what}.")
    return rows
