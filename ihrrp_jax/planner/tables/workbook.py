"""The sheets of an xlsx workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache, partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.tables.delimited import trimmed
from ihrrp_jax.planner.tables.grid import Grid, Row
from ihrrp_jax.planner.tables.workbook_limits import checked_workbook


def workbook_grids(content: bytes) -> list[Grid]:
    """A grid for each worksheet, the hidden ones last."""
    with _refusing_damage():
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(checked_workbook(content)))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    rows_of = cache(partial(_sheet_rows, workbook))

    def rows(name: str) -> Iterator[Row]:
        return iter(rows_of(name))

    return [
        Grid(form=f"sheet {quote(sheet.name)}", rows=partial(rows, sheet.name), sheet=sheet.name)
        for sheet in sheets
    ]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is no `Exception`.
        raise InputError(
            f"cannot be read as a workbook ({quote(str(error))}). Save it again as .xlsx or CSV."
        ) from None


def _sheet_rows(workbook: CalamineWorkbook, name: str) -> list[Row]:
    with _refusing_damage():
        sheet = workbook.get_sheet_by_name(name)
        values = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    filled_to: dict[int, int] = {}  # Ranges that overlap must not make this quadratic.
    for (top, left), (bottom, right) in sorted(merged):
        # A cell merged down its column speaks for each of its rows.
        if left == right and top < len(values) and left < len(values[top]):
            for row in values[max(top, filled_to.get(left, 0)) + 1 : bottom + 1]:
                row[left] = values[top][left]
            filled_to[left] = max(bottom, filled_to.get(left, 0))
    numbered = ((i, row) for i, row in enumerate(values, start=1) if row.count("") < len(row))
    rows = (Row(i, list(map(_as_text, row))) for i, row in numbered)
    return [row for row in rows if any(row.cells)]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # All that a spreadsheet shows.
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return trimmed(str(value))
