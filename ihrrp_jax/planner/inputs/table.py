"""The rows under a header, and what has become of each column and row."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.addresses.matches import AddressMatch
from ihrrp_jax.planner.cells.text import LONGEST_CELL, Unclear, Unreadable, key_of, tidy
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.vocabulary import Match, Vocabulary
from ihrrp_jax.planner.notices import Caveat, Code, Option, listing

_ENOUGH_TO_DISMISS = 3  # Cells, none of which can be read: the column means something else.
MOSTLY = 0.8
Reader: TypeAlias = Callable[[str], Any]
_LISTS = ("away", "closed dates", "needs", "skills", "crew")
_BLANKS = frozenset(("", "-", "--", "n/a", "#n/a", "na", "nan", "null", "\\n"))
_MOST_CANDIDATES, _MOST_COLUMNS = 8, 200  # For one role, and to guess at.


class Column(NamedTuple):
    """A column that may fill a role."""

    number: int
    header: str
    match: Match
    unit: str | None = None
    is_forced: bool = False
    role: str = ""

    @property
    def is_loose(self) -> bool:
        """Whether its header may as well mean something else."""
        return self.match >= Match.LOOSE

    def __str__(self) -> str:
        return quote(self.header) if self.header else f"column {self.number + 1}"


@dataclass(frozen=True, eq=False)
class Cells:
    """For each of some rows its line, its text and its value, and why some have no value."""

    column: Column
    lines: Sequence[int]
    texts: list[str]
    values: list[Any]
    cures: dict[int, Unreadable]  # By their numbers among these rows.

    def fault(self, i: int, cure: object = None) -> str:
        """What is wrong with a cell."""
        return f"{self.column} is {quote(self.texts[i])}. {cure or self.cures[i]}"

    @property
    def is_mostly_read(self) -> bool:
        """Whether nearly all cells that are not empty make sense."""
        return len(self.cures) <= (1 - MOSTLY) * sum(map(bool, self.texts))

    def is_something_else(self, *, is_doubtful: bool = False) -> bool:
        """Whether the cells show that the header does not mean this role."""
        if self.column.is_forced:
            return False
        num_foreign = sum(not isinstance(cure, Unclear) for cure in self.cures.values())
        num_filled = sum(map(bool, self.texts))
        if is_doubtful or self.column.match == Match.LOOSE:
            return num_foreign > num_filled / 2
        return num_foreign == num_filled >= _ENOUGH_TO_DISMISS


def columns_option(**columns: Column) -> Option:
    """The setting that gives these columns these roles."""
    return Option("columns", {role: c.header or c.number + 1 for role, c in columns.items()})


@dataclass
class Table:
    """A table of any kind while it is read."""

    grid: Grid
    header: Row
    rows: list[Row]
    reading: Reading
    words: Vocabulary
    mark: str = "."  # The decimal one, in columns whose own numbers do not show it.
    forced: dict[str, int | None] = field(default_factory=dict)  # None turns a role off.
    columns: dict[str, Column] = field(default_factory=dict)  # For each role, the first in use.
    roles: dict[int, str] = field(default_factory=dict)  # Of each column in use, by its number.
    shown: dict[int, str] = field(default_factory=dict)  # The same, of those that go to the crews.
    taken: set[int] = field(default_factory=set)
    why_unused: dict[int, str] = field(default_factory=dict)  # Of columns with a promising header.
    harmless: set[int] = field(default_factory=set)  # Unused, but known to hide no further rule.
    faults: dict[int, list[str]] = field(default_factory=dict)  # By line, as `names` are.
    names: dict[int, str] = field(default_factory=dict)
    matches: dict[int, AddressMatch] = field(default_factory=dict)  # Of the addresses looked up.

    def only(self, numbers: Iterable[int]) -> Self:
        """A view of some rows, which shares the account of the columns."""
        return replace(self, rows=[self.rows[i] for i in numbers])

    def name_of(self, line: int) -> str:
        """What messages call a row."""
        return self.names.get(line) or self.reading.place(line)

    def column(self, number: int, match: Match = Match.LOOSE) -> Column:
        """The column at a place."""
        return Column(number, self.header.cell(number), match)

    def number_of(self, name: str) -> int | None:
        """That of the column which a user names by its header, or by its place from 1."""
        headers = self.header.cells
        for fold in (str.strip, key_of):
            if fold(name) and fold(name) in (folded := list(map(fold, headers))):
                return folded.index(fold(name))
        is_place = re.fullmatch(r"[1-9][0-9]{0,4}", name) and int(name) <= len(headers)
        return int(name) - 1 if is_place else None

    def cells(self, column: Column) -> list[str]:
        """A column's cell in each row."""
        return [row.cell(column.number) for row in self.rows]

    def texts(self, column: Column, blanks: Collection[str] = ()) -> list[str]:
        """The same, with those that stand for nothing made empty."""
        cells, nothing = self.cells(column), _BLANKS.union(blanks)
        longest = None if column.role in _LISTS else LONGEST_CELL  # Patterns are slow on an essay.
        short = {cell: cell[:longest] for cell in set(cells)}
        kept = {cell: text * (tidy(text) not in nothing) for cell, text in short.items()}
        return [kept[cell] for cell in cells]

    def whole_texts(self, column: Column) -> list[str]:
        """The same, however long they are."""
        pairs = zip(self.cells(column), self.texts(column), strict=True)
        return [cell if text else "" for cell, text in pairs]

    def free_columns(self, most: int | None = _MOST_COLUMNS) -> list[Column]:
        """The columns that have no role yet."""
        reserved = self.taken | set(self.forced.values())
        return [self.column(i) for i in range(len(self.header.cells)) if i not in reserved][:most]

    def is_off(self, *roles: str) -> bool:
        """Whether the user has turned one of these roles off."""
        return any(self.forced.get(role, 0) is None for role in roles)

    def candidates(self, role: str) -> list[Column]:
        """The columns that may fill a role, best first. Empty ones come last."""
        if role in self.forced:
            if (number := self.forced[role]) is None:
                return []
            unit = self.words.unit_in(header := self.header.cell(number), role)
            return [Column(number, header, Match.OWN_NAME, unit, is_forced=True, role=role)]
        columns = [
            column._replace(match=meaning.match, unit=meaning.unit, role=role)
            for column in self.free_columns(None)
            for meaning in self.words.meanings_of(column.header)
            if meaning.role == role
        ]
        columns.sort(key=lambda column: (not any(self.cells(column)), column.match))
        return columns if role == "name" else columns[:_MOST_CANDIDATES]

    def read(self, column: Column, reader: Reader, texts: list[str]) -> Cells:
        """Read each of a column's texts that is not empty."""
        read: dict[str, Any] = {"": None}
        for text in set(texts) - {""}:
            try:
                read[text] = reader(text)
            except Unreadable as cure:
                read[text] = cure
        cures = {i: read[t] for i, t in enumerate(texts) if isinstance(read[t], Unreadable)}
        values = [None if i in cures else read[text] for i, text in enumerate(texts)]
        return Cells(column, [row.line for row in self.rows], texts, values, cures)

    def fitting(
        self,
        role: str,
        reader_for: Callable[[Column, list[str]], Reader],
        blanks: Collection[str] = (),
    ) -> Iterator[Cells]:
        """The cells of each candidate for a role that has some, and most of which fit it."""
        for column in self.candidates(role):
            if column.number not in self.taken and any(texts := self.texts(column, blanks)):
                cells = self.read(column, reader_for(column, texts), texts)
                if not self.dismisses(cells, role, is_doubtful=True):
                    yield cells

    def dismisses(self, cells: Cells, role: str, *, is_doubtful: bool = False) -> bool:
        """Whether a column means something else than a role. The reason is recorded."""
        if is_other := cells.is_something_else(is_doubtful=is_doubtful):
            why = f"not read as {quote(role)}: {self._first(cells)}"
            self.why_unused[cells.column.number] = why
        return is_other

    def _first(self, cells: Cells) -> str:
        i = min(cells.cures)
        return f"{self.reading.place(cells.lines[i])} has {quote(cells.texts[i])}"

    def use(self, role: str, *columns: Column, source: str = "", after: str = "") -> None:
        """Record where a role's values come from. With `after`, that joins any earlier source."""
        source, earlier = source or " and ".join(map(str, columns)), self.reading.used.get(role)
        self.reading.used[role] = f"{earlier}{after}{source}" if earlier and after else source
        self.taken.update(column.number for column in columns)
        self.roles.update({column.number: column.role or role for column in columns})
        if columns:
            self.columns.setdefault(role, columns[0])

    def refuse(self, line: int, fault: str) -> None:
        """Record what is wrong with a row."""
        self.faults.setdefault(line, []).append(fault)

    def refuse_unread(self, cells: Cells) -> None:
        """Refuse each row whose cell cannot be read."""
        for i in cells.cures:
            self.refuse(cells.lines[i], cells.fault(i))

    def warn_of_unread(self, cells: Cells) -> None:
        """Name the rows whose cells cannot be read, and which so have no rule from this column."""
        if cells.cures:
            first, names = min(cells.cures), [self.name_of(cells.lines[i]) for i in cells.cures]
            example = f"{self._first(cells)}. {cells.cures[first]}"
            facts = {"names": names, "example": example[0].upper() + example[1:]}
            self.reading.note(Caveat.UNREAD_CELLS, cells.column, cells.lines[first], **facts)

    def note_cases(self, code: Code, cases: Mapping[int, str]) -> None:
        """Record a notice with the first line of each different case, if there are any."""
        firsts = {case: line for line, case in sorted(cases.items(), reverse=True)}
        shown = sorted(firsts, key=firsts.__getitem__)[:6]
        examples = "; ".join(f"{case} on {self.reading.place(firsts[case])}" for case in shown)
        if cases:
            rows = "1 row" if len(cases) == 1 else f"{len(cases):,} rows, such as"
            self.reading.note(code, line=min(cases), cases=f"{rows}: {examples}")

    def headers_text(self) -> str:
        """A sentence that lists the columns."""
        return f"The columns are {listing(list(filter(None, self.header.cells)), 40)}."
