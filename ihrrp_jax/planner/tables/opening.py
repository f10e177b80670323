"""Tells the kinds of file apart by content, as an extension is often wrong."""

import re
from collections.abc import Callable, Collection
from typing import TypeVar

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.tables.containers import unpack
from ihrrp_jax.planner.tables.delimited import text_grids
from ihrrp_jax.planner.tables.encodings import decode
from ihrrp_jax.planner.tables.geojson import geojson_grid
from ihrrp_jax.planner.tables.grid import Grid
from ihrrp_jax.planner.tables.map_xml import map_xml_grid
from ihrrp_jax.planner.tables.ods import ods_grids
from ihrrp_jax.planner.tables.xlsx import xlsx_grids

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAY_HAVE_SHEETS = (_ZIP, _OLD_OFFICE)
_WORKBOOK_PARTS = (".xml", ".rels")
_PARTS = (*_WORKBOOK_PARTS, ".kml", ".shp", ".dbf", ".prj", ".cpg")
_NOT_READ = {
    b"\0\0\x27\x0a": "this is one file of a shapefile. Zip it with its .dbf, .prj and .cpg.",
    b"SQLite format 3": "this is a GeoPackage or a database. Export the layer as GeoJSON or CSV.",
}
_JSON = re.compile(r'\s{0,999}\{\s{0,999}"')
_XML = re.compile(r"\s{0,999}<(\?xml|!--|(\w+:)?(kml|gpx)\b)")
_HTML = re.compile(r"<(!doctype html|html|table)\b", re.I)
_XML_ENCODING = re.compile(rb"""\s{0,999}<\?xml[^>]{0,99}encoding=["']([\w.-]{1,40})""")
Found = TypeVar("Found")


def grids_of(
    content: bytes, *, clues: Collection[str], encoding: str | None = None, sheet: str | None = None
) -> list[Grid]:
    """Each way in which a file might be a table. `clues` are words that it may well hold."""
    grids = _all_grids(content, clues, encoding)
    if sheet is None:
        return grids
    names = [grid.sheet for grid in grids if grid.sheet is not None]
    chosen = [grid for grid in grids if grid.sheet and grid.sheet.casefold() == sheet.casefold()]
    if not chosen:
        choices = ", ".join(map(quote, names))
        cure = f"Give one of {choices}" if names else f"Leave out {argument('sheet', ...)}"
        raise InputError(f"has no sheet {quote(sheet)}. {cure}.")
    return chosen


def _all_grids(content: bytes, clues: Collection[str], encoding: str | None) -> list[Grid]:
    for start, refusal in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(refusal)
    if content.startswith(_OLD_OFFICE):
        from ihrrp_jax.planner.tables.xls import xls_grids  # Few need its libraries.

        return xls_grids(content)
    if content.startswith(_ZIP):
        return _archive_grids(unpack(content, _PARTS), clues, encoding)
    text, name = _decoded(content, clues, encoding)
    if _JSON.match(text):
        return [geojson_grid(text)]
    if _HTML.match(text.lstrip()):
        raise InputError("this is a web page. Open it in a spreadsheet program and save it as CSV.")
    return [map_xml_grid([text])] if _XML.match(text) else text_grids(text, name)


def _decoded(content: bytes, clues: Collection[str], encoding: str | None) -> tuple[str, str]:
    """A file's text. XML that says UTF-8 is often saved again otherwise, so that is checked."""
    stated = match[1].decode() if (match := _XML_ENCODING.match(content)) else "utf"
    return decode(
        content, encoding or (None if stated.lower().startswith("utf") else stated), clues
    )


def _archive_grids(
    parts: dict[str, bytes], clues: Collection[str], encoding: str | None
) -> list[Grid]:
    def ending(*suffixes: str) -> dict[str, bytes]:
        return {name: part for name, part in parts.items() if name.lower().endswith(suffixes)}

    if "content.xml" in parts:
        return ods_grids(parts["content.xml"])
    if ending("workbook.xml") and not ending("content.xml"):
        return xlsx_grids(ending(*_WORKBOOK_PARTS))
    if ending(".shp"):
        from ihrrp_jax.planner.tables.shapefiles import shapefile_grids

        return shapefile_grids(parts, encoding, clues)
    if documents := ending(".kml"):
        return [map_xml_grid(_decoded(part, clues, encoding)[0] for part in documents.values())]
    raise InputError(
        "this archive is no .xlsx, .ods, KMZ or shapefile. Unpack it, or save the table as CSV."
    )


def search_grids(grids: list[Grid], look: Callable[[Grid], Found | None]) -> list[Found]:
    """What `look` finds in each grid. A fault counts only if no grid yields anything."""
    found, faults = [], []
    for grid in grids:
        try:
            if (result := look(grid)) is not None:
                found.append(result)
        except InputError as fault:
            faults.append(fault)
    if faults and not found:
        raise faults[0]
    return found
