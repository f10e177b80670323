"""The sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Mapping
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ihrrp_jax.planner.tables.containers import check_text_size, refusing_damage
from ihrrp_jax.planner.tables.grid import SPREADSHEET_EPOCH, Grid
from ihrrp_jax.planner.tables.workbook import EPOCH_1904, SheetCells, sheet_grid
from ihrrp_jax.planner.tables.xlsx_survey import Survey

_ERROR_CELL = re.compile(rb'(<c [^<>]{0,99}?\bt=)"e"')


def xlsx_grids(parts: Mapping[str, bytes]) -> list[Grid]:
    """A grid for each worksheet, the hidden ones last."""
    survey, repacked = Survey(), io.BytesIO()
    with refusing_damage("a workbook"):
        # The reader gets only what was measured. Without the styles it gives bare numbers.
        with zipfile.ZipFile(repacked, "w") as checked:
            for name, xml in parts.items():
                if survey.take_in(name, xml) and not name.lower().endswith("styles.xml"):
                    # As text, an error such as #REF! is refused. It would be read as an empty cell.
                    checked.writestr(name, _ERROR_CELL.sub(rb'\1"str"', xml))
        check_text_size(survey.text_size())
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(repacked.getvalue()))
    epoch = EPOCH_1904 if survey.counts_from_1904 else SPREADSHEET_EPOCH

    def cells_of(name: str) -> SheetCells:
        with refusing_damage("a workbook"):
            sheet = workbook.get_sheet_by_name(name)
            cells = SheetCells(sheet.to_python(skip_empty_area=False))
            ranges = sheet.merged_cell_ranges or []
        cells.merged = [(top, bottom, left) for (top, left), (bottom, _) in ranges]
        cells.apply_formats(survey.formats(survey.sheet(name)), epoch)
        return cells

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    return [
        sheet_grid(
            sheet.name,
            partial(cells_of, sheet.name),
            epoch=epoch,
            hidden_lines=survey.sheet(sheet.name).hidden_lines,
            uncalculated=survey.uncalculated(survey.sheet(sheet.name)),
        )
        for sheet in sheets
    ]
