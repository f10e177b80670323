"""The sheets of a workbook in Excel's format of 1997 to 2003."""

import io
from collections.abc import Iterator
from datetime import date
from typing import Any

import olefile
import xlrd

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.clock import SPREADSHEET_EPOCH
from ihrrp_jax.planner.formats.containers import refusing_damage
from ihrrp_jax.planner.formats.grid import Grid, cell_text
from ihrrp_jax.planner.formats.number_formats import BUILT_IN, shown
from ihrrp_jax.planner.formats.sheets import EPOCH_1904, Shown, sheet_grid

_NUMBERS = (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE)
_FIRST_OWN_FORMAT = 164
_SECTOR_SHIFTS = (b"\x09\0\x06\0", b"\x0c\0\x06\0")  # The sizes that the container may have.


def xls_grids(content: bytes) -> list[Grid]:
    """A grid for each worksheet, the hidden ones last."""
    with refusing_damage("a workbook"):
        options = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
        book = xlrd.open_workbook(file_contents=_stream(content), logfile=io.StringIO(), **options)
        sheets = list(map(book.sheet_by_index, range(book.nsheets)))
    epoch = EPOCH_1904 if book.datemode else SPREADSHEET_EPOCH
    return [
        sheet_grid(
            sheet.name,
            _cells(book, sheet, epoch),
            [(top, end - 1, left) for top, end, left, _ in sheet.merged_cells],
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
            raise InputError("has a password. Save it without one, or as CSV.")
        name = next(filter(container.exists, ("Workbook", "Book")), None)
        if name is None or max(container.get_size(name), container.root.size) > len(content):
            raise ValueError("it holds no sheets")
        stream = container.openstream(name).read()
    if stream[:1] != b"\x09":
        raise ValueError("its first record is damaged")
    return stream


def _cells(book: Any, sheet: Any, epoch: date) -> Iterator[Shown]:
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in _NUMBERS:
                key = book.xf_list[cell.xf_index].format_key
                own = book.format_map[key].format_str if key >= _FIRST_OWN_FORMAT else None
                yield row, column, *shown(cell.value, own or BUILT_IN.get(key, "General"), epoch)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!"), None
            else:
                is_flag = cell.ctype == xlrd.XL_CELL_BOOLEAN
                yield row, column, cell_text(bool(cell.value) if is_flag else cell.value), None
