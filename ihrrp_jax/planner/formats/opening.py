"""Opens a table of any kind. Files are told apart by content, as an extension is often wrong."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.files.disk import located, read_bytes
from ihrrp_jax.planner.formats.containers import unpack
from ihrrp_jax.planner.formats.grid import Grid, Row, cell_text
from ihrrp_jax.planner.formats.layers import geojson_grid, map_xml_grid
from ihrrp_jax.planner.formats.ods import ods_grids
from ihrrp_jax.planner.formats.text import decode, guessed_encoding, text_grids
from ihrrp_jax.planner.notices import listing

# A path, a file's bytes, rows (lists below a header, or dictionaries), or a pandas DataFrame.
TableLike: TypeAlias = Any
MAX_TABLE_BYTES = 64 * 2**20
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = (".xml", ".rels")
_PARTS = (*_WORKBOOK_PARTS, ".kml", ".shp", ".dbf", ".prj", ".cpg")
_NOT_READ = {
    b"\0\0\x27\x0a": "this is one file of a shapefile. Zip it with its .dbf, .prj and .cpg.",
    b"SQLite format 3": "this is a GeoPackage or a database. Export the layer as GeoJSON or CSV.",
}
_JSON = re.compile(r'\s{0,999}\{\s{0,999}"')
_XML = re.compile(r"\s{0,999}<(\?xml|!--|(\w+:)?(kml|gpx)\b)")
_HTML = re.compile(r"\s{0,999}<(!doctype html|html|table)\b", re.I)


class Source(NamedTuple):
    """What messages call a table, each way in which it might be read, and its file if any."""

    name: str
    grids: list[Grid]
    file: Path | None = None
    content: bytes | None = None

    def sheet(self, name: str) -> "Source":
        """One sheet of a workbook, or one layer of a map."""
        sheets = {grid.sheet: grid for grid in self.grids if grid.sheet is not None}
        if chosen := [grid for own, grid in sheets.items() if own.casefold() == name.casefold()]:
            return self._replace(grids=chosen)
        cure = f"Give one of {listing(list(sheets))}" if sheets else "It is no workbook"
        hint = did_you_mean(name, sheets)
        raise InputError(f"{self.name} has no sheet {quote(name)}.{hint} {cure}.")


def is_path(given: TableLike) -> bool:
    """Whether a table is given by the name of its file."""
    return isinstance(given, str | os.PathLike)


def open_source(given: TableLike, name: str, encoding: str | None = None) -> Source:
    """The grids of a table. `name` is what to call one that is no file.

    `encoding` is that of the sites. Any other table that is plainly Unicode is read as that.
    """
    if isinstance(given, Source):
        return given
    is_own, file = name == "sites", None
    if is_path(given):
        name, file = str(given), Path(given).resolve()
        given = read_bytes(given, limit=MAX_TABLE_BYTES)
    with located(f"{name}: "):
        if isinstance(given, bytes | bytearray):
            content = bytes(given)
            return Source(name, grids_of(content, encoding, is_own=is_own), file, content)
        return Source(name, [_in_memory(given)])


def _in_memory(table: Any) -> Grid:
    if hasattr(table, "itertuples"):  # Its index is a column, unless it only numbers the rows.
        table = table.reset_index(drop=not table.index.name and table.index.dtype.kind in "iu")
        table = [list(table.columns), *table.itertuples(index=False)]
    rows = list(table) if isinstance(table, Iterable) else [table]
    if all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(key for row in rows for key in row))
        rows = [header, *([row.get(key) for key in header] for row in rows)]
    if not all(isinstance(row, Iterable) and not isinstance(row, str | bytes) for row in rows):
        raise InputError("this is no table. Give a path, bytes, a list of rows or a DataFrame.")
    found = [Row(line, list(map(_text_of, row))) for line, row in enumerate(rows, start=1)]
    return Grid(form="rows in memory", rows=lambda: (row for row in found if any(row.cells)))


def _text_of(value: Any) -> str:
    is_days = isinstance(value, timedelta) and value.days > 0 and not value.seconds
    return f"{value.days} days" if is_days else cell_text(value)


def grids_of(content: bytes, encoding: str | None, *, is_own: bool = False) -> list[Grid]:
    """Each way in which a file might be a table. Each library is loaded only if it is needed."""
    for start, refusal in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(refusal)
    if content.startswith(_OLD_OFFICE):
        from ihrrp_jax.planner.formats.xls import xls_grids

        return xls_grids(content)
    if content.startswith(_ZIP):
        return _archive_grids(unpack(content, _PARTS), encoding)
    guess = guessed_encoding(content)
    is_unicode = guess.lower().startswith(("utf", "ascii"))
    name = encoding if encoding and (is_own or not is_unicode) else guess
    text = decode(content, name)
    if _JSON.match(text):
        return [geojson_grid(text)]
    if _HTML.match(text):
        raise InputError("this is a web page. Open it in a spreadsheet program and save it as CSV.")
    if not (encoding or is_unicode):
        name += f" (a guess; {argument('encoding', ...)} overrides it)"
    return [map_xml_grid([text])] if _XML.match(text) else text_grids(text, name)


def _archive_grids(parts: dict[str, bytes], encoding: str | None) -> list[Grid]:
    def ending(*suffixes: str) -> dict[str, bytes]:
        return {name: part for name, part in parts.items() if name.lower().endswith(suffixes)}

    if "content.xml" in parts:
        return ods_grids(parts["content.xml"])
    if ending("workbook.xml") and not ending("content.xml"):
        from ihrrp_jax.planner.formats.xlsx import xlsx_grids

        return xlsx_grids(ending(*_WORKBOOK_PARTS))
    if ending(".shp"):
        from ihrrp_jax.planner.formats.shapefiles import shapefile_grids

        return shapefile_grids(parts, encoding)
    if documents := ending(".kml").values():
        return [map_xml_grid(decode(kml, encoding or guessed_encoding(kml)) for kml in documents)]
    raise InputError(
        "this archive is no .xlsx, .ods, KMZ or shapefile. Unpack it, or save the table as CSV."
    )
