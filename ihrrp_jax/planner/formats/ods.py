"""The sheets of an OpenDocument spreadsheet, which stores each cell's text beside its value.

Libraries drop that text, and expand repeated cells before their number can be checked.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from xml.etree.ElementTree import Element

from ihrrp_jax.planner.clock import HOUR, MINUTE, SPREADSHEET_EPOCH, hours_text
from ihrrp_jax.planner.formats.containers import refusing_damage, xml_tree
from ihrrp_jax.planner.formats.grid import Grid, cell_text, trimmed
from ihrrp_jax.planner.formats.sheets import check_size, sheet_grid

_SPACES = {"s": " ", "tab": " ", "line-break": "\n"}
_DURATION = re.compile(r"PT(\d{1,6})H(\d{1,2})M(\d{1,2}(?:\.\d+)?)S")


def ods_grids(xml: bytes) -> list[Grid]:
    """A grid for each sheet in a content.xml, the hidden ones last."""
    with refusing_damage("a workbook"):
        root = xml_tree(xml.decode())
        day_0 = (each.get("date-value", "") for each in root.iter("null-date"))
        epoch = date.fromisoformat(next(filter(None, day_0), str(SPREADSHEET_EPOCH))[:10])
        hidden = [s.get("name") for s in root.iterfind(".//table-properties[@display='false']/..")]
        tables = sorted(root.iter("table"), key=lambda table: table.get("style-name") in hidden)
        return [_grid(table, epoch) for table in tables]


def _grid(table: Element, epoch: date) -> Grid:
    blocks, merged, hidden, uncalculated, characters = [], [], set[int](), [], 0
    for rows, row in _repeated(table.iter("table-row"), "number-rows-repeated"):
        for columns, cell in _repeated(row, "number-columns-repeated"):
            paragraphs = cell.findall("p") * (cell.tag == "table-cell")
            if "formula" in cell.attrib and not paragraphs and "value-type" not in cell.attrib:
                uncalculated.append((rows.start + 1, columns.start))
            text, exact = _shown(cell.attrib, "\n".join(map(_text, paragraphs)))
            if text and cell.tag == "table-cell":  # Empty cells are repeated to the sheet's end.
                characters += len(text) * len(rows) * len(columns)
                check_size(rows.stop, columns.stop, characters)
                blocks.append((rows, columns, trimmed(text), exact))
                if (height := int(cell.get("number-rows-spanned", 1))) > 1:
                    merged.append((rows.start, rows.start + height - 1, columns.start))
                if row.get("visibility", "visible") != "visible":
                    hidden.update(number + 1 for number in rows)
    cells = ((r, c, text, exact) for rs, cs, text, exact in blocks for r in rs for c in cs)
    about = {"epoch": epoch, "hidden_lines": hidden, "uncalculated": uncalculated}
    return sheet_grid(table.get("name", ""), cells, merged, **about)


def _repeated(elements: Iterable[Element], key: str) -> Iterator[tuple[range, Element]]:
    """Each row or cell, with the numbers of the rows or columns that it stands for."""
    numbers = range(0)
    for element in elements:
        numbers = range(numbers.stop, numbers.stop + max(int(element.get(key, 1)), 1))
        yield numbers, element


def _text(element: Element) -> str:
    parts = (_SPACES.get(each.tag, _text(each)) + (each.tail or "") for each in element)
    return (element.text or "") + "".join(parts)


def _shown(cell: dict[str, str], text: str) -> tuple[str, str | None]:
    """A cell's text, freed of what depends on the country, and any number that it rounds."""
    if "date-value" in cell and (not text or any(map(str.isdecimal, text))):
        return cell["date-value"].removesuffix("T00:00:00"), None
    if duration := _DURATION.fullmatch(cell.get("time-value", "")):
        hours = int(duration[1])
        if (shown := re.match(r"(\d{1,6}):\d\d", text)) and int(shown[1]) % 12 == hours % 12:
            return text, None
        seconds = hours * HOUR + int(duration[2]) * MINUTE + round(float(duration[3]))
        return hours_text(seconds), None
    if "boolean-value" in cell:
        return cell["boolean-value"], None
    if "value" not in cell or re.search(r"[^\W\deE]|[%:]", text):
        return text or cell.get("string-value", ""), None
    exact = cell_text(float(cell["value"]))
    if re.fullmatch(r"-?\d+([.,](\d{1,2}|\d{4,}))?", text):
        text = text.replace(",", ".")
        return text, exact if exact != text else None
    return exact, None  # Grouped digits, a currency sign, or 1,200, which could be either.
