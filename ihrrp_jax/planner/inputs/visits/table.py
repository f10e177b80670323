"""Finds the sites and the dates in a table with a row for each visit: a log, or a rota."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.text import counted, csv_text
from ihrrp_jax.planner.cells.dates import order_in, read_date
from ihrrp_jax.planner.cells.text import Unclear, tidy
from ihrrp_jax.planner.formats.grid import Grid, Row
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.finding import WIDEST_HEADER, Schema, find_table
from ihrrp_jax.planner.inputs.rows import check_formulas
from ihrrp_jax.planner.inputs.sites.ids import as_typed
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_WORDS, USUAL, VEHICLE_WORDS
from ihrrp_jax.planner.inputs.table import Cells, Column, Reader, Table
from ihrrp_jax.planner.inputs.vocabulary import Match, Vocabulary
from ihrrp_jax.planner.notices import Note, Notice, some

_USUAL = {
    "site": f"name, customer, client, kunde, {USUAL['name']}",
    "id": USUAL["id"],
    "date": """visit date, date of visit, date visited, visited on, service date, done on,
        completed on, datum, fecha, data, 日付, 訪問日""",
    "day": "weekday, day of week, visit day, wochentag, tag, jour, día, giorno, dag, 曜日",
    "week": "wk, week no, week number, woche, semaine, semana",
    "crew": f"{CREW_WORDS}, {VEHICLE_WORDS}",
    "stop": "stop no, stop number, order, sequence, seq, reihenfolge, ordre, orden",
    "start": "arrival, arrive, time, start time, uhrzeit, ankunft, heure, hora",
    "status": "result, outcome, done, completed, visited, erledigt, statut, estado",
    "reason": "why, why not, failure reason, grund, motif, motivo, reden",
    "note": "notes, comment, comments, remark, remarks, notiz, bemerkung, remarque, nota",
    "every": USUAL["every"],
}
_LOOSE = {"date": "day, when, timestamp, time, visited, done, completed, completed at, last visit"}
VISIT_WORDS = Vocabulary(
    {Match.OWN_NAME: {role: role for role in _USUAL}, Match.USUAL: _USUAL, Match.LOOSE: _LOOSE}
)
_MOST_ROWS, _MOST_HINTS = 500_000, 100


@dataclass
class VisitTable:
    """The rows of visits, each with the number of its place or None."""

    table: Table
    nodes: list[int | None]
    faults: dict[str, dict[int, str]] = field(default_factory=dict)  # By what is wrong, then line.

    def read(self, role: str, reader: Callable[[list[str]], Reader]) -> Cells | None:
        """The first column for a role whose cells make sense. `reader` gets all of them."""
        table, named = self.table, [c for c in self.table.candidates(role) if not c.is_loose]
        if cells := next(table.fitting(role, lambda _, texts: reader(texts)), None):
            table.use(role, cells.column)
        for column in named:
            why = table.why_unused.pop(column.number, None)
            # A "day" that holds no dates may yet be read for its weekdays.
            if why and not (role == "date" and "day" in table.words.roles_of(column.header)):
                table.reading.note(Note.UNREAD_COLUMN, column, why=why)
        return cells

    def dates(self, order: str | None) -> Cells | None:
        """Each row's date."""
        read = partial(read_date, epoch=self.table.grid.epoch)
        cells = self.read("date", lambda texts: partial(read, order=order or order_in(texts)))
        for i, cure in cells.cures.items() if cells else ():
            if cells and isinstance(cure, Unclear):
                place = self.table.reading.place(cells.lines[i])
                raise InputError(f"{place} has {quote(cells.texts[i])}. {cure}")
        return cells

    def name(self, i: int, fault: str, detail: str = "") -> None:
        """Record a row under what is wrong with it."""
        table, row = self.table, self.table.rows[i]
        site = quote(row.cell(table.columns["site"].number))
        self.faults.setdefault(fault, {})[row.line] = f"{site}{detail} on {table.grid.place(row)}"

    def findings(self) -> list[Notice]:
        """What is to be said of the table, once all is read."""
        reading = self.table.reading
        for fault, rows in self.faults.items():
            count, named = counted(len(rows), "row"), some([*rows.values()], between="; ")
            reading.note(Note.ODD_VISITS, line=min(rows), fault=fault, count=count, rows=named)
        return reading.findings


def find_visits(source: Source, kind: str, sites: SiteTable) -> VisitTable:
    """The table in a source whose header has a date or a day, and which names the most sites."""
    names, index = [place.name for place in sites.places], dict[str, int]()
    for fold in (tidy, csv_text, str):  # A plan's own CSV marks names that look like formulas.
        index |= {fold(name): v for v, name in reversed(list(enumerate(names)))}

    def node_of(text: str) -> int | None:
        return index.get(text, index.get(tidy(text)))

    def names_in(header: Row, rows: Sequence[Row]) -> list[int]:
        """For each column how many rows name a site there; twice as many under a header for it."""
        return [
            sum(node_of(row.cell(c)) is not None for row in rows)
            * (1 + ("site" in VISIT_WORDS.roles_of(cell)))
            for c, cell in enumerate(header.cells[:WIDEST_HEADER])
        ]

    def score(_: Grid, rows: Sequence[Row], i: int) -> tuple[int, int] | None:
        roles = set().union(*map(VISIT_WORDS.roles_of, cells := rows[i].cells[:WIDEST_HEADER]))
        is_header = sum(map(bool, cells)) > 1 and roles & {"date", "day"}
        return (max(names_in(rows[i], rows[i + 1 :])), len(roles)) if is_header else None

    lack = "has no header with a date or a day. Name its columns, such as site, date."
    table = find_table(
        source, Schema(kind, VISIT_WORDS, score, lack, most_rows=_MOST_ROWS, sample_rows=200)
    )
    table.rows = [row for row in table.rows if row.cells != table.header.cells]
    check_formulas(table)
    counts = names_in(table.header, table.rows[:: len(table.rows) // 200 + 1])
    column = table.column(counts.index(max(counts)))
    nodes = list(map(node_of, table.cells(column)))
    if by_id := _by_ids(table, sites, nodes):
        column, nodes = by_id
    table.use("site", column)
    table.taken.update(_sites_notes(table, sites, nodes))
    if source.file and (source.file, table.grid.sheet) == (sites.reading.file, sites.reading.sheet):
        by_line = {place.line: v for v, place in enumerate(sites.places)}  # Its names may repeat.
        return VisitTable(table, [by_line.get(row.line) for row in table.rows])
    if table.rows and not (any(counts) or by_id):
        example = quote(names[1])
        raise InputError(f"no column names the sites, such as {example}. {table.headers_text()}")
    found, strangers = VisitTable(table, nodes), set[str]()
    for i, text in enumerate(table.cells(column)):
        if found.nodes[i] is None and text not in strangers:  # A site that is gone has many rows.
            hint = did_you_mean(text, names, cutoff=0.75) if len(strangers) < _MOST_HINTS else ""
            detail = f" ({hint.strip()})" if hint else ""
            what = "id" if by_id else "name"
            found.name(i, f"not used, as the table of sites lacks the {what}", detail)
            strangers.add(text)
    return found


def _sites_notes(table: Table, sites: SiteTable, nodes: list[int | None]) -> list[int]:
    """The column in which a plan's own table tells the crew of a site, and not of a visit."""
    headers, notes = table.header.cells, [place.details.notes for place in sites.places]
    if "notes" not in headers or not any(notes):
        return []
    cells = table.cells(column := table.column(headers.index("notes")))
    pairs = ((notes[v], cell) for v, cell in zip(nodes, cells, strict=True) if v and cell)
    is_own = "drive_minutes" in headers or any(cell in (own, csv_text(own)) for own, cell in pairs)
    return [column.number] * is_own


def _by_ids(
    table: Table, sites: SiteTable, by_name: list[int | None]
) -> tuple[Column, list[int | None]] | None:
    """The column of the sites' ids, and each row's site by its id or else by its name.

    A log's `id` may as well number its own rows, so the names beside it must mostly agree.
    """
    ids = {fold(s.id): v for fold in (csv_text, str) for v, s in enumerate(sites.sites, 1) if s.id}
    ids = {tidy(key): v for key, v in ids.items()}
    names = [as_typed(place.name) for place in sites.places]
    for column in [*table.candidates("id"), *table.candidates("site")] if ids else ():
        texts = table.texts(column)
        nodes = [ids.get(tidy(text)) if text else v for text, v in zip(texts, by_name, strict=True)]
        found = [(i, v) for i, v in enumerate(nodes) if v and texts[i]]
        others = [table.cells(c) for c in table.candidates("site") if c.number != column.number]
        agreeing = sum(any(as_typed(own[i]) == names[v] for own in others) for i, v in found)
        is_sure = not (others or any(by_name)) or (column.role, column.match) == ("id", Match.USUAL)
        if found and (is_sure or agreeing > len(found) / 2):
            return column, nodes
    return None
