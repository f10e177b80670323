"""From what a request says of files and settings to the arguments of `Project`."""

from dataclasses import replace
from typing import Any

from ihrrp_jax.app.bodies import Import
from ihrrp_jax.app.office import Office
from ihrrp_jax.app.opened import OpenProject
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import read_bytes
from ihrrp_jax.planner.formats.grid import Grid, Row, cell_text
from ihrrp_jax.planner.formats.opening import Source
from ihrrp_jax.planner.inputs.crews.header import NO_FLEET
from ihrrp_jax.planner.inputs.sites.addresses import crs_in, own_positions, unread, with_positions
from ihrrp_jax.planner.inputs.sites.header import role_named
from ihrrp_jax.planner.inputs.sites.reader import table_in
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.project.addresses import kept_positions
from ihrrp_jax.project.tables import CREWS, SITES, rows_in, source_of


class Importer:
    """An import for a project, or for a new one.

    Attributes:
        reset: The settings that go back to their defaults.
    """

    def __init__(self, office: Office, body: Import, project: OpenProject | None) -> None:
        self._office, self._body, self._project = office, body, project
        self._state = state = project.newest.state if project else None
        self._stored = project.stored_settings if project else {}
        self._typed = body.settings.model_dump(exclude_unset=True)  # type: ignore[attr-defined]
        self._uploads = {role: office.uploads[id_] for role, id_ in body.files.items() if id_}
        emptied = [name for name, own in {**body.files, **self._typed}.items() if own is None]
        known = [*self._stored, *["matrix"] * bool(state and state.spots)]
        self.reset = [name for name in emptied if name in known and name not in self._uploads]

    @property
    def _encoding(self) -> str | None:
        return self._typed.get("encoding")

    def settings(self) -> dict[str, Any]:
        """Those that are given, with all files but the sites."""
        given = {name: value for name, value in self._typed.items() if value is not None}
        given |= {"columns": self._body.columns} if self._body.columns else {}
        given |= {"fleet": NO_FLEET} if self._body.files.get("fleet", "") is None else {}
        for role, upload in self._uploads.items():
            if role == "roads":
                given[role] = upload.kept_in(self._office.folder)
            elif role == "matrix":
                given[role] = read_bytes(upload.path)
            elif role != SITES:
                given[role] = upload.path if role == "keep" else upload.source(self._encoding)
        return given

    def all_settings(self) -> Settings:
        """The same on top of the project's. Bad rows are skipped, so that all can be listed."""
        given = self.settings()
        kept = {name: value for name, value in self._stored.items() if name not in self.reset}
        if self._state and (rows := rows_in(self._state, CREWS)):
            kept["fleet"] = source_of(self._state.facts.grids[CREWS], rows)
        if "matrix" in given:
            kept.pop("roads", None)
        columns = {
            role_named(role): header
            for own in (kept, given)
            for role, header in own.get("columns", {}).items()
        }
        forced = {"columns": columns, "skip_bad_rows": True, "today": self._office.run.get("today")}
        settings = Settings.read(**kept | given | forced)
        is_workbook = SITES in self._uploads and "sheet" in given
        return settings if is_workbook else replace(settings, sheet=None)

    def sites(self) -> Source | None:
        """The table of sites with its corrections, unless it stays as the project has it."""
        is_new = SITES in self._uploads or self._body.corrections or self._body.placings
        return self.source() if is_new or not self._state else None

    def source(self) -> Source:
        """The same in any case."""
        if upload := self._uploads.get("sites"):
            source = upload.source(self._encoding)
        elif self._state:
            source = source_of(self._state.facts.grids[SITES], rows_in(self._state, SITES))
        else:
            raise InputError("A project needs a table of sites. Choose a file.")
        if self._body.corrections:
            grid = table_in(source, self.all_settings()).grid
            source = _with_grid(source, self._corrected(grid))
        if self._body.placings:
            table = table_in(source, settings := self.all_settings())
            km = own_positions(unread(table), settings, crs_in(settings)).scale  # 1 for degrees.
            positions = {
                own.line: (own.position[0] * km, own.position[1] * km)
                for own in self._body.placings
            }
            source = _with_grid(source, with_positions(table, positions, settings))
        return source

    def as_imported(self, source: Source, settings: Settings) -> Source:
        """A newer table with the positions that the project has for its addresses."""
        if self._project is None or SITES not in self._uploads:
            return source
        basis, table = self._project.outlook().basis, table_in(source, settings)
        kept = kept_positions(basis.planner, basis.state, table, settings)
        return _with_grid(source, with_positions(table, kept, settings)) if kept else source

    def _corrected(self, grid: Grid) -> Grid:
        rows = {row.line: row for row in grid.rows()}
        for correction in self._body.corrections:
            if (row := rows.get(correction.line)) is None:
                raise InputError(f"The table has no {grid.noun} {correction.line}.")
            column = correction.column
            cells = [*row.cells, *[""] * (column + 1 - len(row.cells))]
            cells[column] = cell_text(correction.text)
            unrounded = {c: text for c, text in (row.unrounded or {}).items() if c != column}
            rows[row.line] = Row(row.line, cells, unrounded)
        done = {(own.line, own.column) for own in self._body.corrections}
        return replace(
            grid,
            rows=lambda: (row for row in rows.values() if any(row.cells)),
            uncalculated=[cell for cell in grid.uncalculated if cell not in done],
        )


def _with_grid(source: Source, grid: Grid) -> Source:
    """Other sheets stay, as one may hold the crews. Other ways to split a text do not."""
    sheets = [grid if own.sheet == grid.sheet else own for own in source.grids]
    return source._replace(grids=sheets if grid.sheet else [grid])
