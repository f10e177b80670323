"""One pass over an xlsx workbook's XML, for its size and for what the reader of values leaves out.

That reader fills the whole rectangle around a sheet's cells and copies a shared text into each cell
that uses it. If that fails it aborts the process, so the sizes are measured beforehand.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from xml.parsers import expat

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.tables.containers import (
    MAX_CELLS,
    SMALLER_FILE,
    check_extent,
    local_name,
    xml_parser,
)
from ihrrp_jax.planner.tables.number_formats import BUILT_IN

_ADDRESS = re.compile(r"([A-Za-z]{0,7})([0-9]{0,12})")
_TRUE = ("1", "true")
_MAX_STYLES = 2**16


@dataclass
class SheetSurvey:
    """What is known of one sheet. Lines count from 1, and columns from 0.

    Attributes:
        styled: The row from 0, the column and the style of each number that has one, in turn.
        formulas: The line and column of each formula.
        formula_values: The stored value of each of those; None if it has none.
    """

    styled: array = field(default_factory=lambda: array("I"))
    hidden_lines: set[int] = field(default_factory=set)
    formulas: list[tuple[int, int]] = field(default_factory=list)
    formula_values: list[str | None] = field(default_factory=list)


class Survey:
    """Follows the XML of a workbook's parts."""

    def __init__(self) -> None:
        self.counts_from_1904 = self._asks_to_calculate = False
        self._parts: dict[str, SheetSurvey] = {}
        self._sheet_ids: dict[str, str] = {}
        self._targets: dict[str, str] = {}
        self._codes: dict[str, str] = {str(number): code for number, code in BUILT_IN.items()}
        self._style_formats: list[str] = []
        self._text_lengths: list[int] = []
        self._text_uses: Counter[str] = Counter()
        self._cells_before = self._height = self._width = 0

    def take_in(self, name: str, xml: bytes) -> bool:
        """Follow one part, and say whether it is sound XML."""
        self._cells_before += self._height * self._width
        self._row = self._column = self._height = self._width = 0
        self._part, self._tag, self._list = name.lower(), "", ""
        self._cell: dict[str, str] = {}
        self._is_formula = self._is_in_shared_text = False
        self._sheet = self._parts[self._part] = SheetSurvey()
        parser = xml_parser()
        parser.StartElementHandler = self._on_element
        parser.CharacterDataHandler = self._on_text
        with suppress(expat.ExpatError):
            parser.Parse(xml, True)
            return True
        if self._row or self._is_in_shared_text or self._part.endswith("styles.xml"):
            raise InputError("the workbook is damaged. Open it and save it again.")
        return False

    def text_size(self) -> int:
        """The length of the shared texts, once for each cell that uses them."""
        lengths = {str(i): length for i, length in enumerate(self._text_lengths)}
        longest = max(self._text_lengths, default=0)
        return sum(lengths.get(index, longest) * uses for index, uses in self._text_uses.items())

    def sheet(self, name: str) -> SheetSurvey:
        """What was found in the sheet of this name."""
        target = self._targets.get(self._sheet_ids.get(name, ""), "").lower().lstrip("./")
        parts = (found for part, found in self._parts.items() if f"/{part}".endswith(f"/{target}"))
        if (survey := next(parts, None)) is None:
            raise InputError("the workbook is damaged. Open it and save it again.")
        return survey

    def formats(self, sheet: SheetSurvey) -> Iterator[tuple[int, int, str]]:
        """The row, the column and the format code of each number that has one."""
        codes = dict(enumerate(map(self._codes.get, self._style_formats)))
        numbers = iter(sheet.styled)
        for row, column, style in zip(numbers, numbers, numbers, strict=True):
            if code := codes.get(style):
                yield row, column, code

    def uncalculated(self, sheet: SheetSurvey) -> list[tuple[int, int]]:
        """The formulas without a value. Some programs store 0 for all and ask to recalculate."""
        if self._asks_to_calculate and set(sheet.formula_values) <= {"0", None}:
            return sheet.formulas
        pairs = zip(sheet.formulas, sheet.formula_values, strict=True)
        return [cell for cell, value in pairs if value is None]

    def _on_text(self, text: str) -> None:
        if self._is_in_shared_text:
            self._text_lengths[-1] += len(text)
        elif self._cell.get("t") == "s" and text.strip():
            self._text_uses[text] += 1
        elif self._is_formula and self._tag in ("v", "t") and text.strip():
            self._sheet.formula_values[-1] = text

    def _on_element(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = local_name(tag)
        match self._tag:
            case "c":
                row, column = _address(attributes)
                self._row, self._column = row or self._row, column or self._column + 1
                self._cell, self._is_formula = attributes, False
            case "v" | "is" if self._column:
                self._on_value()
            case "row":
                self._row, self._column = _address(attributes)[0] or self._row + 1, 0
                if attributes.get("hidden") in _TRUE:
                    self._sheet.hidden_lines.add(self._row)
            case "f" if self._column and tag in ("f", "x:f"):
                self._is_formula = True
                self._sheet.formulas.append((self._row, self._column - 1))
                self._sheet.formula_values.append(None)
            case "si":
                self._is_in_shared_text = True
                self._text_lengths.append(0)
            case "sst" if float(attributes.get("uniqueCount") or 0) > MAX_CELLS:
                raise InputError(f"claims over {MAX_CELLS:,} different texts. {SMALLER_FILE}")
            case _:
                self._on_setting(attributes)

    def _on_value(self) -> None:
        self._height = max(self._height, self._row, 1)
        self._width = max(self._width, self._column)
        check_extent(self._cells_before, self._height, self._width)
        kind, style = self._cell.get("t", "n"), int(self._cell.get("s") or 0)
        if kind == "n" and 0 < style < _MAX_STYLES:
            self._sheet.styled.extend((max(self._row, 1) - 1, self._column - 1, style))
        elif kind == "str" and self._is_formula:  # An empty text is a value too.
            self._sheet.formula_values[-1] = ""

    def _on_setting(self, attributes: dict[str, str]) -> None:
        match self._tag:
            case "numFmts" | "cellXfs" | "cellStyleXfs" | "dxfs":
                self._list = self._tag
            case "numFmt" if self._list == "numFmts":
                self._codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
            case "xf" if self._list == "cellXfs" and len(self._style_formats) < _MAX_STYLES:
                self._style_formats.append(attributes.get("numFmtId", ""))
            case "sheet" if self._part.endswith("workbook.xml"):
                by_name = {local_name(key): value for key, value in attributes.items()}
                self._sheet_ids[by_name.get("name", "")] = by_name.get("id", "")
            case "Relationship" if self._part.endswith("workbook.xml.rels"):
                self._targets[attributes.get("Id", "")] = attributes.get("Target", "")
            case "workbookPr":
                self.counts_from_1904 |= attributes.get("date1904") in _TRUE
            case "calcPr":
                self._asks_to_calculate = attributes.get("fullCalcOnLoad") in _TRUE


def _address(attributes: dict[str, str]) -> tuple[int, int]:
    """The row and column of an address such as "C7"; 0 for what it leaves out."""
    match = _ADDRESS.fullmatch(attributes.get("r", ""))
    if not match:
        raise InputError("the workbook has a cell with no valid address. Save it again.")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2] or 0), column
