"""Finds the crew table: in a file of its own, or on a sheet beside the sites."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.files.disk import PathLike, located, read_bytes
from ihrrp_jax.planner.crews.words import CREW_TABLE_WORDS
from ihrrp_jax.planner.sites.asides import check_formulas
from ihrrp_jax.planner.sites.header import TOP_ROWS, Sheet, rows_below
from ihrrp_jax.planner.sites.reader import MAX_TABLE_BYTES
from ihrrp_jax.planner.sites.table import Reading
from ihrrp_jax.planner.sites.vocabulary import Match, key_of
from ihrrp_jax.planner.sites.words import CREW_SHEETS, meanings_of
from ihrrp_jax.planner.tables.grid import Grid, Row
from ihrrp_jax.planner.tables.opening import MAY_HAVE_SHEETS, grids_of, search_grids

NO_FLEET = "none"
_WIDEST_HEADER = 200


class _Find(NamedTuple):
    grid: Grid
    header: Row
    roles: frozenset[str]

    @property
    def has_crew_name(self) -> bool:
        """Whether the sheet is called Crews or the like."""
        return key_of(self.grid.sheet or "") in CREW_SHEETS

    @property
    def lists_sites(self) -> bool:
        """Whether it has periods, or positions on a sheet that is not called after crews."""
        meanings = (m for cell in self.header.cells[:_WIDEST_HEADER] for m in meanings_of(cell))
        roles = {meaning.role for meaning in meanings if meaning.match <= Match.USUAL}
        is_other_sheet = self.grid.sheet is not None and not self.has_crew_name
        has_positions = bool(roles & {"lat", "x", "position"}) and len(self.roles) <= 4
        return "every" in roles or (is_other_sheet and has_positions)

    @property
    def is_plain(self) -> bool:
        """Whether it is a crew table beyond doubt, and not just a list of staff or vans."""
        if self.lists_sites or "name" not in self.roles:
            return False
        others = len(self.roles - {"name", "away"})
        if key_of(self.grid.sheet or "") in ("crews", "crew", "fleet"):
            return others >= 1
        is_of_crews = self.has_crew_name or key_of(self.header.cell(0)) in CREW_SHEETS
        return is_of_crews and others >= 2


def find_crew_sheet(
    fleet: PathLike | None, sites: PathLike, *, encoding: str | None = None
) -> Sheet | None:
    """The table that `fleet` names: a file, or a sheet of the sites' workbook.

    Without it, a sheet of that workbook that is plainly a crew table, if there is one.
    """
    if fleet is None:
        grids = [grid for grid in _sheets_of(sites) if not grid.is_layer]
        finds = search_grids(grids, _best_header) if len(grids) > 1 else []
        plain = [find for find in finds if find.is_plain]
        return next((_sheet(find, sites) for find in plain if _has_rows(find)), None)
    if not Path(fleet).exists():
        if str(fleet).casefold() in ("", NO_FLEET):
            return None
        sheets = {str(grid.sheet): grid for grid in _sheets_of(sites) if grid.sheet}
        for name, grid in sheets.items():
            if name.casefold() == str(fleet).casefold():
                return _chosen([grid], sites)
        if sheets and not Path(fleet).suffix:
            raise InputError(
                f"{fleet}: there is no such file, and {sites} has no such sheet."
                f"{did_you_mean(str(fleet), sheets)} It has {', '.join(map(quote, sheets))}."
            )
    content = read_bytes(fleet, limit=MAX_TABLE_BYTES)
    with located(f"{fleet}: "):
        grids = grids_of(content, clues=CREW_TABLE_WORDS.known_headers, encoding=encoding)
    return _chosen(grids, fleet)


def _sheets_of(path: PathLike) -> list[Grid]:
    """A workbook's sheets. What is wrong with the file is for the reader of the sites to say."""
    try:
        if not Path(path).is_file():  # A pipe can be read only once.
            return []
        content = read_bytes(path, limit=MAX_TABLE_BYTES)
        return grids_of(content, clues=()) if content.startswith(MAY_HAVE_SHEETS) else []
    except (InputError, OSError, TypeError):
        return []


def _chosen(grids: list[Grid], path: PathLike) -> Sheet:
    with located(f"{path}: "):
        finds = search_grids(grids, _best_header)
        if not (tables := [find for find in finds if not find.lists_sites]):
            raise InputError(
                "holds no table of crews. Give one with a row for each crew, under a header such "
                "as name, days, from, to, capacity."
            )
        best = max(tables, key=lambda f: (f.has_crew_name, len(f.roles), len(f.header.cells)))
        return _sheet(best, path)


def _best_header(grid: Grid) -> _Find | None:
    finds = []
    for row in islice(grid.rows(), TOP_ROWS):
        meanings = (m for c in row.cells[:_WIDEST_HEADER] for m in CREW_TABLE_WORDS.meanings_of(c))
        if roles := frozenset(m.role for m in meanings if m.match != Match.LOOSE):
            finds.append(_Find(grid, row, roles))
    return max(finds, key=lambda find: len(find.roles), default=None)


def _has_rows(find: _Find) -> bool:
    return any(row.line > find.header.line for row in find.grid.rows())


def _sheet(find: _Find, path: PathLike) -> Sheet:
    grid, header = find.grid, find.header
    form = f"{grid.form}, header on {grid.place(header)}"
    reading = Reading(path=str(path), form=form, sheet=grid.sheet, row_noun=grid.noun)
    sheet = Sheet(grid, header, rows_below(grid, header, "crews"), reading, {}, CREW_TABLE_WORDS)
    check_formulas(sheet)
    if hidden := [row for row in sheet.rows if row.line in grid.hidden_lines]:
        reading.notices.append(
            f"Hidden rows ({len(hidden):,}) count too, such as {grid.place(hidden[0])}. Delete "
            "those of crews that do not work."
        )
    return sheet
