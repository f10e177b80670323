"""The sheets of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

from openpyxl import load_workbook
from openpyxl.styles.numbers import BUILTIN_FORMATS_REVERSE
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from ihrrp_jax.planner.formats.containers import refuse_doctype, refusing_damage
from ihrrp_jax.planner.formats.grid import Grid, cell_text
from ihrrp_jax.planner.formats.number_formats import BUILT_IN, shown
from ihrrp_jax.planner.formats.sheets import Shown, check_size, sheet_grid

# Looks, filters and the like mean nothing to a plan, and openpyxl refuses many programs' own.
_LOOKS = re.compile(
    rb"<((?:\w+:)?(?:fonts|fills|borders|cellStyles|cellStyleXfs|dxfs|colors|bookViews|definedNames"
    rb"|sheetPr|sheetViews|cols|autoFilter|conditionalFormatting|dataValidations|hyperlinks"
    rb"|pivotCaches|pageSetup|headerFooter))\b(?:[^<>]*/>|.*?(?:</\1>|\Z))"
    rb"|<(?:\w+:)?c [^<>]*/>",
    re.S,
)
_MERGED = re.compile(rb'mergeCell ref="([^"]*)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_STRICT = re.compile(rb"http://purl.oclc.org/ooxml/(spreadsheetml|officeDocument)/")


def xlsx_grids(parts: Mapping[str, bytes]) -> list[Grid]:
    """A grid for each worksheet, the hidden ones last."""
    with refusing_damage("a workbook"), warnings.catch_warnings(action="ignore"):
        archive = _only_cells(parts)
        book = load_workbook(archive, data_only=True, keep_links=False)
        has_formulas = any(map(_FORMULA.search, parts.values()))
        formulas = load_workbook(archive, read_only=True) if has_formulas else None
        is_stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', xml) for xml in parts.values())
        return [
            sheet_grid(
                sheet.title,
                _cells(sheet, book.epoch),
                [(r.min_row - 1, r.max_row - 1, r.min_col - 1) for r in sheet.merged_cells.ranges],
                epoch=book.epoch.date(),
                hidden_lines={line for line, row in sheet.row_dimensions.items() if row.hidden},
                uncalculated=_uncalculated(sheet, formulas, is_stale) if formulas else (),
            )
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        ]


def _only_cells(parts: Mapping[str, bytes]) -> io.BytesIO:
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as repacked:
        for name, xml in parts.items():
            if b"<!DOCTYPE" in xml.replace(b"\0", b""):
                refuse_doctype()
            blocks = (range_boundaries(block.decode()) for block in _MERGED.findall(xml))
            check_size(sum((c - a + 1) * (d - b + 1) for a, b, c, d in blocks), 1)
            if "worksheets/_rels/" not in name:  # Those lead to drawings and comments.
                xml = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", xml)
                repacked.writestr(name, _LOOKS.sub(b"", xml))
    return archive


def _cells(sheet: Any, epoch: datetime) -> Iterator[Shown]:
    check_size(sheet.max_row, sheet.max_column)
    for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
        value, place = cell.value, (cell.row - 1, cell.column - 1)
        if isinstance(value, date | time | timedelta):
            if not cell.is_date or cell.number_format == "General":
                yield *place, cell_text(value), None
                continue
            value = to_excel(value, epoch)
        if type(value) in (int, float):
            code = cell.number_format
            code = BUILT_IN.get(BUILTIN_FORMATS_REVERSE.get(code, -1), code)
            yield *place, *shown(float(value), code, epoch.date())
        else:
            yield *place, cell_text(value), None


def _uncalculated(values: Any, formulas: Any, is_stale: bool) -> list[tuple[int, int]]:
    """The formulas without a value. Some programs store 0 for all and ask to recalculate."""
    sheet = formulas[values.title]
    sheet.reset_dimensions()
    found = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f")
    cells = [values.cell(cell.row, cell.column) for cell in found]
    if not (is_stale and all(cell.value in (0, None) and cell.data_type == "n" for cell in cells)):
        cells = [cell for cell in cells if cell.value is None and cell.data_type == "n"]
    return [(cell.row, cell.column - 1) for cell in cells]
