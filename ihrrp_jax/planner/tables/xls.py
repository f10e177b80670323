"""The sheets of a workbook in Excel's format of 1997 to 2003."""

import io
from datetime import date
from functools import partial
from typing import Any

import olefile
import xlrd

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.tables.containers import check_extent, check_text_size, refusing_damage
from ihrrp_jax.planner.tables.grid import SPREADSHEET_EPOCH, Grid
from ihrrp_jax.planner.tables.number_formats import BUILT_IN
from ihrrp_jax.planner.tables.workbook import EPOCH_1904, SheetCells, sheet_grid

_NUMBERS = (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE)
_FIRST_OWN_FORMAT = 164
_SECTOR_SHIFTS = (b"\x09\0\x06\0", b"\x0c\0\x06\0")  # The sizes that the container may have.
_HAS_PASSWORD = "has a password. Save it without one, or as CSV."


def xls_grids(content: bytes) -> list[Grid]:
    """A grid for each worksheet, the hidden ones last."""
    with refusing_damage("a workbook"):
        options = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
        book = xlrd.open_workbook(file_contents=_stream(content), logfile=io.StringIO(), **options)
        sheets, num_cells, text_size = [], 0, 0
        for number in range(book.nsheets):
            sheets.append(sheet := book.sheet_by_index(number))
            check_extent(num_cells, sheet.nrows, sheet.ncols)
            num_cells += sheet.nrows * sheet.ncols
            rows = map(sheet.row_values, range(sheet.nrows))
            text_size += sum(len(cell) for row in rows for cell in row if isinstance(cell, str))
            check_text_size(text_size)
    epoch = EPOCH_1904 if book.datemode else SPREADSHEET_EPOCH
    return [
        sheet_grid(
            sheet.name,
            partial(_cells, book, sheet, epoch),
            epoch=epoch,
            hidden_lines={row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden},
        )
        for sheet in sorted(sheets, key=lambda sheet: sheet.visibility)
    ]


def _stream(content: bytes) -> bytes:
    """The workbook within the container, which xlrd itself may follow in circles if damaged."""
    counts = [int.from_bytes(content[at : at + 4], "little") for at in (44, 64, 72)]
    if content[30:34] not in _SECTOR_SHIFTS or 512 * max(counts) > len(content):
        raise ValueError("its header is damaged")
    with olefile.OleFileIO(io.BytesIO(content)) as container:
        if container.exists("EncryptedPackage"):
            raise InputError(_HAS_PASSWORD)
        name = next(filter(container.exists, ("Workbook", "Book")), None)
        if name is None or max(container.get_size(name), container.root.size) > len(content):
            raise ValueError("it holds no sheets")
        stream = container.openstream(name).read()
    if stream[:1] != b"\x09":
        raise ValueError("its first record is damaged")
    return stream


def _cells(book: Any, sheet: Any, epoch: date) -> SheetCells:
    with refusing_damage("a workbook"):
        cells, formats = SheetCells(), []
        for row in range(sheet.nrows):
            cells.values.append(values := sheet.row_values(row))
            for column, kind in enumerate(sheet.row_types(row)):
                if kind in _NUMBERS:
                    key = book.xf_list[sheet.cell_xf_index(row, column)].format_key
                    own = book.format_map[key].format_str if key >= _FIRST_OWN_FORMAT else None
                    if code := own or BUILT_IN.get(key):
                        formats.append((row, column, code))
                elif kind == xlrd.XL_CELL_BOOLEAN:
                    values[column] = bool(values[column])
                elif kind == xlrd.XL_CELL_ERROR:
                    values[column] = xlrd.error_text_from_code.get(values[column], "#VALUE!")
        cells.merged = [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells]
    cells.apply_formats(formats, epoch)
    return cells
