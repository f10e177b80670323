"""Refuses a workbook that would take far more memory than its file suggests.

The xlsx reader fills the whole rectangle around a sheet's cells and copies a shared text into each
cell that uses it. If that fails it aborts the process, so the sizes are measured beforehand.
"""

import io
import re
import zipfile
from collections import Counter
from contextlib import suppress
from xml.parsers import expat

from ihrrp_jax.model.errors import InputError

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_SHEET_CELLS = 10**7
_MAX_PARTS = 10_000
_CURE = "Copy only the table into a new workbook, or save it as CSV."
_ADDRESS = re.compile(r"([A-Za-z]{0,7})([0-9]{0,12})")
_ERROR_CELL = re.compile(rb'(<c [^<>]{0,99}?\bt=)"e"')
_PARTS_READ = (".xml", ".rels")


def checked_workbook(content: bytes) -> bytes:
    """The workbook packed anew from the parts that were measured, so no stated size can lie."""
    repacked, census = io.BytesIO(), _Census()
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(repacked, "w") as checked:
        parts = {
            p.filename: p for p in given.infolist() if p.filename.lower().endswith(_PARTS_READ)
        }
        if not any(name.lower().endswith("workbook.xml") for name in parts) or (
            "content.xml" in map(str.lower, parts)
        ):
            raise InputError("this is not an .xlsx workbook. Save the table as .xlsx or CSV.")
        size = sum(part.file_size for part in parts.values())
        if size > MAX_UNPACKED_BYTES or len(parts) > _MAX_PARTS:
            raise InputError(
                f"unpacks to {size >> 20:,} MB in {len(parts):,} parts; the limits are "
                f"{MAX_UNPACKED_BYTES >> 20} MB and {_MAX_PARTS:,}. {_CURE}"
            )
        for name, part in parts.items():
            with given.open(part) as file:
                xml = file.read(part.file_size)
            if census.measure(xml):
                # As text, an error such as #REF! is refused. It would be read as an empty cell.
                checked.writestr(name, _ERROR_CELL.sub(rb'\1"str"', xml))
    if census.text_size() > MAX_UNPACKED_BYTES:
        raise InputError(f"its cells hold over {MAX_UNPACKED_BYTES >> 20} MB of text. {_CURE}")
    return repacked.getvalue()


class _Census:
    """Follows the XML of a workbook's parts, for the extent of sheets and the use of texts."""

    def __init__(self) -> None:
        self.text_lengths: list[int] = []
        self.text_uses: Counter[str] = Counter()
        self.cells_before = 0  # In the sheets already measured.
        self.row = self.column = self.height = self.width = 0
        self.is_shared_cell = self.is_in_shared_text = False

    def measure(self, xml: bytes) -> bool:
        """Take in one part, and say whether it is sound XML."""
        self.cells_before += self.height * self.width
        self.row = self.column = self.height = self.width = 0
        self.is_shared_cell = self.is_in_shared_text = False
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._on_element
        parser.CharacterDataHandler = self._on_text
        parser.StartDoctypeDeclHandler = self._on_doctype
        with suppress(expat.ExpatError):
            parser.Parse(xml, True)
            return True
        if self.row or self.is_in_shared_text:
            raise InputError("the workbook is damaged. Open it and save it again.")
        return False

    def text_size(self) -> int:
        """The length of the shared texts, once for each cell that uses them."""
        lengths = {str(i): length for i, length in enumerate(self.text_lengths)}
        longest = max(self.text_lengths, default=0)
        return sum(lengths.get(index, longest) * uses for index, uses in self.text_uses.items())

    def _on_doctype(self, *_: object) -> None:
        raise InputError(f"holds XML that no spreadsheet writes. {_CURE}")

    def _on_text(self, text: str) -> None:
        if self.is_in_shared_text:
            self.text_lengths[-1] += len(text)
        elif self.is_shared_cell and text.strip():
            self.text_uses[text] += 1

    def _on_element(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "row":
                self.row, self.column = self._address(attributes)[0] or self.row + 1, 0
            case "c":
                row, column = self._address(attributes)
                self.row, self.column = row or self.row, column or self.column + 1
                self.is_shared_cell = attributes.get("t") == "s"
            case "v" | "is" if self.column:
                self.height = max(self.height, self.row, 1)
                self.width = max(self.width, self.column)
                if self.cells_before + self.height * self.width > MAX_SHEET_CELLS:
                    raise InputError(
                        f"a sheet reaches row {self.height:,} and column {self.width:,}, past the "
                        f"limit of {MAX_SHEET_CELLS:,} cells in a workbook. {_CURE}"
                    )
            case "si":
                self.is_in_shared_text = True
                self.text_lengths.append(0)
            case "sst" if float(attributes.get("uniqueCount") or 0) > MAX_SHEET_CELLS:
                raise InputError(f"claims over {MAX_SHEET_CELLS:,} different texts. {_CURE}")

    @staticmethod
    def _address(attributes: dict[str, str]) -> tuple[int, int]:
        """The row and column of an address such as "C7"; 0 for what it leaves out."""
        match = _ADDRESS.fullmatch(attributes.get("r", ""))
        if not match:
            raise InputError("the workbook has a cell with no valid address. Save it again.")
        column = 0
        for letter in match[1].upper():
            column = 26 * column + ord(letter) - ord("A") + 1
        return int(match[2] or 0), column
