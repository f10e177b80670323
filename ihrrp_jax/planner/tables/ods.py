"""The sheets of an OpenDocument spreadsheet, which stores each cell's text beside its value.

Readers of values drop that text, and expand repeated cells before their number can be checked.
"""

import re
from dataclasses import dataclass, field
from datetime import date

from ihrrp_jax.planner.clock import HOUR, MINUTE
from ihrrp_jax.planner.tables.containers import (
    check_extent,
    check_text_size,
    local_name,
    refusing_damage,
    xml_parser,
)
from ihrrp_jax.planner.tables.grid import SPREADSHEET_EPOCH, Grid
from ihrrp_jax.planner.tables.number_formats import hours_text, plain
from ihrrp_jax.planner.tables.workbook import SheetCells, sheet_grid

_CELLS = ("table-cell", "covered-table-cell")
_NO_CONTENT = ("annotation", "frame", "custom-shape", "shapes")
_SPACES = {"s": " ", "tab": " ", "line-break": "\n"}
_DURATION = re.compile(r"PT(\d{1,6})H(\d{1,2})M(\d{1,2}(?:\.\d+)?)S")


@dataclass
class _Sheet:
    name: str
    is_hidden: bool
    cells: SheetCells = field(default_factory=SheetCells)
    hidden_lines: set[int] = field(default_factory=set)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)

    def grid(self, epoch: date) -> Grid:
        return sheet_grid(
            self.name,
            lambda: self.cells,
            epoch=epoch,
            hidden_lines=self.hidden_lines,
            uncalculated=self.uncalculated,
        )


def ods_grids(xml: bytes) -> list[Grid]:
    """A grid for each sheet in a content.xml, the hidden ones last."""
    reader, parser = _Reader(), xml_parser()
    parser.StartElementHandler, parser.EndElementHandler = reader.on_start, reader.on_end
    parser.CharacterDataHandler = reader.on_text
    with refusing_damage("a workbook"):
        parser.Parse(xml, True)
    return [sheet.grid(reader.epoch) for sheet in sorted(reader.sheets, key=lambda s: s.is_hidden)]


class _Reader:
    def __init__(self) -> None:
        self.sheets: list[_Sheet] = []
        self.epoch = SPREADSHEET_EPOCH
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._cells_before = self._text_size = self._depth_aside = 0
        self._row = self._column = self._width = 0
        self._row_settings: dict[str, str] = {}
        self._cell: dict[str, str] = {}
        self._texts: list[str] = []
        self._unrounded: dict[int, str] = {}
        self._paragraphs: list[list[str]] = []
        self._is_in_paragraph = False

    def on_start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local_name(tag)
        if self._depth_aside or name in _NO_CONTENT:
            self._depth_aside += 1
            return
        settings = {local_name(key): value for key, value in reversed(attributes.items())}
        if name in _CELLS:
            self._cell, self._paragraphs = settings, []
        elif name == "p":
            self._paragraphs.append([])
            self._is_in_paragraph = True
        elif name in _SPACES:
            self.on_text(_SPACES[name])
        elif name == "table-row":
            self._row_settings, self._texts, self._unrounded, self._column = settings, [], {}, 0
        elif name == "table":
            self._cells_before += (
                len(self.sheets[-1].cells.values) * self._width if self.sheets else 0
            )
            self._row = self._width = 0
            is_hidden = settings.get("style-name") in self._hidden_styles
            self.sheets.append(_Sheet(settings.get("name", ""), is_hidden))
        elif name == "style":
            self._style = settings.get("name", "")
        elif name == "table-properties" and settings.get("display") == "false":
            self._hidden_styles.add(self._style)
        elif name == "null-date" and "date-value" in settings:
            self.epoch = date.fromisoformat(settings["date-value"][:10])

    def on_text(self, text: str) -> None:
        if self._is_in_paragraph and not self._depth_aside:
            self._paragraphs[-1].append(text)

    def on_end(self, tag: str) -> None:
        name = local_name(tag)
        if self._depth_aside:
            self._depth_aside -= 1
        elif name == "p":
            self._is_in_paragraph = False
        elif name in _CELLS:
            self._end_cell(is_covered=name != _CELLS[0])
        elif name == "table-row":
            self._end_row()

    def _end_cell(self, *, is_covered: bool) -> None:
        sheet, cell, first = self.sheets[-1], self._cell, self._column
        self._column += max(int(cell.get("number-columns-repeated", 1)), 1)
        if is_covered:
            return
        text, exact = _shown(cell, "\n".join(map("".join, self._paragraphs)))
        if "formula" in cell and not self._paragraphs and "value-type" not in cell:
            sheet.uncalculated.append((self._row + 1, first))
        if not text:
            return
        self._width = max(self._width, self._column)
        check_extent(self._cells_before, self._row + 1, self._width)
        self._texts += [""] * (first - len(self._texts)) + [text] * (self._column - first)
        if exact is not None:
            self._unrounded |= dict.fromkeys(range(first, self._column), exact)
        if (height := int(cell.get("number-rows-spanned", 1))) > 1:
            sheet.cells.merged.append((self._row, self._row + height - 1, first))

    def _end_row(self) -> None:
        sheet, first = self.sheets[-1], self._row
        self._row += max(int(self._row_settings.get("number-rows-repeated", 1)), 1)
        if not self._texts:  # Empty rows are repeated to the end of the sheet.
            return
        check_extent(self._cells_before, self._row, self._width)
        self._text_size += sum(map(len, self._texts)) * (self._row - first)
        check_text_size(self._text_size)
        rows = range(first, self._row)
        sheet.cells.values += [[]] * (first - len(sheet.cells.values))
        sheet.cells.values += [list(self._texts) for _ in rows]
        if self._unrounded:
            sheet.cells.unrounded |= {row: dict(self._unrounded) for row in rows}
        if self._row_settings.get("visibility", "visible") != "visible":
            sheet.hidden_lines.update(row + 1 for row in rows)


def _shown(cell: dict[str, str], text: str) -> tuple[str, str | None]:
    """A cell's text, freed of what depends on the country, and any number that it rounds."""
    if "date-value" in cell and (not text or any(map(str.isdecimal, text))):
        return cell["date-value"].removesuffix("T00:00:00"), None
    if duration := _DURATION.fullmatch(cell.get("time-value", "")):
        hours = int(duration[1])
        if (shown := re.match(r"(\d{1,6}):\d\d", text)) and int(shown[1]) % 12 == hours % 12:
            return text, None
        return hours_text(
            hours * HOUR + int(duration[2]) * MINUTE + round(float(duration[3]))
        ), None
    if "boolean-value" in cell:
        return cell["boolean-value"], None
    if "value" not in cell or re.search(r"[^\W\deE]|[%:]", text):
        return text or cell.get("string-value", ""), None
    exact = plain(float(cell["value"]))
    if re.fullmatch(r"-?\d+([.,](\d{1,2}|\d{4,}))?", text):
        text = text.replace(",", ".")
        return text, exact if exact != text else None
    return exact, None  # Grouped digits, a currency sign, or 1,200, which could be either.
