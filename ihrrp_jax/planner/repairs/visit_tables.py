"""Finds the sites and the dates in a table with a row for each visit: a log, or a rota."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.files.disk import PathLike, read_bytes
from ihrrp_jax.model.text import counted, csv_text
from ihrrp_jax.planner.sites import words as sites
from ihrrp_jax.planner.sites.asides import check_formulas
from ihrrp_jax.planner.sites.calendar_cells import date_order, read_date
from ihrrp_jax.planner.sites.cells import Cells, texts_of
from ihrrp_jax.planner.sites.header import TOP_ROWS, Column, Sheet, headers_text
from ihrrp_jax.planner.sites.quantities import Unclear, tidy
from ihrrp_jax.planner.sites.reader import MAX_TABLE_BYTES
from ihrrp_jax.planner.sites.table import Reading, SiteTable
from ihrrp_jax.planner.sites.vocabulary import Match, Vocabulary
from ihrrp_jax.planner.tables.grid import Grid, Row
from ihrrp_jax.planner.tables.opening import grids_of, search_grids

_USUAL = {
    "site": f"name, customer, client, kunde, {sites.USUAL['name']}",
    "date": """visit date, date of visit, date visited, visited on, service date, done on,
        completed on, datum, fecha, data, 日付, 訪問日""",
    "day": "weekday, day of week, visit day, wochentag, tag, jour, día, giorno, dag, 曜日",
    "week": "wk, week no, week number, woche, semaine, semana",
    "crew": f"{sites.CREW_WORDS}, {sites.VEHICLE_WORDS}",
    "stop": "stop no, stop number, order, sequence, seq, reihenfolge, ordre, orden",
    "start": "arrival, arrive, time, start time, uhrzeit, ankunft, heure, hora",
    "status": "result, outcome, done, completed, visited, erledigt, statut, estado",
    "every": sites.USUAL["every"],
}
_LOOSE = {"date": "day, when, timestamp, time, visited, done, completed, completed at, last visit"}
VISIT_WORDS = Vocabulary(
    {Match.OWN_NAME: {role: role for role in _USUAL}, Match.USUAL: _USUAL, Match.LOOSE: _LOOSE},
    {},
    lambda *_: None,
)
_WIDEST_HEADER = 200
_SAMPLE_ROWS = 200
_MOST_ROWS = 500_000
_MOST_NAMED = 100


@dataclass
class VisitTable:
    """The rows of visits, and by what is wrong with them those that are not used.

    Attributes:
        nodes: For each row the number of its place, or None.
        unread: Why a column with a known header is not used.
    """

    sheet: Sheet
    nodes: list[int | None]
    faults: dict[str, list[str]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)

    def read(self, role: str, reader: Callable[[list[str]], Callable[[str], Any]]) -> Cells | None:
        """The first column for a role whose cells make sense. `reader` gets all of them."""
        for column in self.sheet.candidates(role):
            texts = texts_of(column, self.sheet.rows)
            cells = Cells.read(column, self.sheet.rows, texts, reader(texts))
            if any(texts) and not cells.is_something_else(is_doubtful=True):
                self.sheet.use(role, str(column), column)
                return cells
            if any(texts) and not column.is_loose:
                i = min(cells.cures)
                self.unread.append(
                    f"{column} is not used, as {self.place(i)} has {quote(texts[i])}."
                )
        return None

    def dates(self, order: str | None) -> Cells | None:
        """Each row's date."""

        def reader(texts: list[str]) -> Callable[[str], date]:
            return partial(read_date, order=order or date_order(texts), epoch=self.sheet.grid.epoch)

        cells = self.read("date", reader)
        for i, cure in cells.cures.items() if cells else ():
            if cells and isinstance(cure, Unclear):
                raise InputError(f"{self.place(i)} has {quote(cells.texts[i])}. {cure}")
        return cells

    def place(self, row: int) -> str:
        """Where a user finds a row."""
        return self.sheet.grid.place(self.sheet.rows[row])

    def name(self, row: int, fault: str, detail: str = "") -> None:
        """Record a row under what is wrong with it."""
        site = quote(self.sheet.rows[row].cell(self.sheet.columns["site"].number))
        self.faults.setdefault(fault, []).append(f"{site}{detail} on {self.place(row)}")

    def notices(self) -> list[str]:
        """A sentence for each kind of fault, with its rows."""
        return [f"{self.sheet.reading.path}: {text}" for text in self.unread] + [
            f"{self.sheet.reading.path}: {fault} ({counted(len(rows), 'row')}): "
            + "; ".join(rows[:_MOST_NAMED])
            + f"; and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
            + "."
            for fault, rows in self.faults.items()
        ]


def read_visit_table(path: PathLike, table: SiteTable, content: bytes) -> VisitTable:
    """The table in a file whose header has a date or a day, and which names the most sites."""
    names = [place.name for place in table.places]
    index: dict[str, int] = {}
    for fold in (tidy, csv_text, str):  # A plan's own CSV marks names that look like formulas.
        index |= {fold(name): v for v, name in reversed(list(enumerate(names)))}

    def node_of(text: str) -> int | None:
        return index.get(text, index.get(tidy(text)))

    grids = grids_of(content, clues=[*VISIT_WORDS.known_headers, *names[:_SAMPLE_ROWS]])
    finds = search_grids(grids, partial(_find_header, node_of=node_of))
    if not finds:
        raise InputError(
            "has no header with a date or a day. Name its columns, such as site, date."
        )
    matches, grid, header, number = max(finds, key=lambda find: find[0])
    rows = list(islice((row for row in grid.rows() if row.line > header.line), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise InputError(f"has over {_MOST_ROWS:,} rows. Leave out the oldest.")
    rows = [row for row in rows if row.cells != header.cells]
    sheet = Sheet(grid, header, rows, Reading(path=str(path)), {}, VISIT_WORDS)
    check_formulas(sheet)
    is_same_file = os.path.realpath(path) == os.path.realpath(table.reading.path)
    is_same_table = is_same_file and grid.sheet == table.reading.sheet
    if rows and not matches and not is_same_table:
        raise InputError(
            f"no column names the sites, such as {quote(names[1])}. {headers_text(header)}"
        )
    sheet.use("site", "", column := sheet.column(number))
    if is_same_table:  # Its names may repeat.
        by_line = {place.line: v for v, place in enumerate(table.places)}
        return VisitTable(sheet, [by_line.get(row.line) for row in rows])
    found = VisitTable(sheet, list(map(node_of, sheet.cells(column))))
    _name_strangers(found, column, names)
    return found


def read_visits_file(path: PathLike) -> bytes:
    """The content of a log or a rota."""
    return read_bytes(path, limit=MAX_TABLE_BYTES)


def _name_strangers(found: VisitTable, column: Column, names: Sequence[str]) -> None:
    hints: dict[str, str] = {}
    for i, text in enumerate(found.sheet.cells(column)):
        if found.nodes[i] is None and text not in hints:  # A site that is gone has many rows.
            hints[text] = did_you_mean(text, names, cutoff=0.75) * (len(hints) < _MOST_NAMED)
            detail = f" ({hints[text].strip()})" if hints[text] else ""
            found.name(i, "not used, as the table of sites lacks the name", detail)


def _find_header(
    grid: Grid, node_of: Callable[[str], int | None]
) -> tuple[int, Grid, Row, int] | None:
    rows = list(islice(grid.rows(), TOP_ROWS + _SAMPLE_ROWS))
    for i, header in enumerate(rows[:TOP_ROWS]):
        cells = header.cells[:_WIDEST_HEADER]
        roles = [{meaning.role for meaning in VISIT_WORDS.meanings_of(cell)} for cell in cells]
        if sum(map(bool, cells)) > 1 and any(own & {"date", "day"} for own in roles):
            below = rows[i + 1 :]
            counts = [
                sum(node_of(row.cell(c)) is not None for row in below) for c in range(len(cells))
            ]
            is_named = [counts[c] > 0 and "site" in own for c, own in enumerate(roles)]
            best = max(
                range(len(cells)), key=lambda c: (counts[c] * (1 + is_named[c]), is_named[c])
            )
            return counts[best], grid, header, best
    return None
