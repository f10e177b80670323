"""The account of how a table was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.notices import Code, Note, Notice, some

_MOST_ROWS_NAMED = 200


@dataclass(frozen=True)
class SkippedRow:
    """A row that could not be used: its site's name, where it stands, and what is wrong."""

    name: str
    place: str
    fault: str

    @property
    def reason(self) -> str:
        """Why its site has no visits."""
        return f"{self.place.capitalize()} cannot be used. {self.fault}"


@dataclass(kw_only=True)
class Reading:
    """How a table was read. The reader fills it in as it goes.

    Attributes:
        table: Which table it is, such as "sites".
        path: The file.
        form: Its kind, encoding and separator or sheet, and where the header is.
        used: For each role, where its values came from.
        shown: Each column that goes to the crews.
        ignored: Each column that was not used, with a hint if it may have been meant.
        findings: The notices and the caveats, each with its code and its place.
        row_noun: What a user calls a row of this file.
        sheet: The sheet, if the file is a workbook.
        other_sheets: The workbook's other sheets that are not empty.
        skipped_rows: The rows that were left out for a fault.
        file: The file's full path. None for a table in memory.
        workbook: The file's content, if it has other sheets, since one may hold the crews.
    """

    table: str
    path: str
    form: str = ""
    used: dict[str, str] = field(default_factory=dict)
    shown: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    findings: list[Notice] = field(default_factory=list)
    row_noun: str = "line"
    sheet: str | None = None
    other_sheets: list[str] = field(default_factory=list)
    skipped_rows: list[SkippedRow] = field(default_factory=list)
    file: Path | None = None
    workbook: bytes | None = field(default=None, repr=False)

    @property
    def notices(self) -> list[str]:
        """What was assumed, changed or left out."""
        return [str(notice) for notice in self.findings if not notice.is_caveat]

    @property
    def caveats(self) -> list[str]:
        """The rules that the table seems to hold, and that a plan will not keep."""
        return [str(notice) for notice in self.findings if notice.is_caveat]

    @property
    def where(self) -> str:
        """The file, with the sheet if it is a workbook."""
        return self.path if self.sheet is None else f"{self.path}, sheet {quote(self.sheet)}"

    def place(self, line: int) -> str:
        """Where a user finds a row."""
        return f"{self.row_noun} {line}"

    def note(self, code: Code, column: Any = None, line: int | None = None, **facts: Any) -> None:
        """Record a notice, unless it is about `names` and there are none."""
        facts |= {"path": self.path, "column": column, "row": line and self.place(line)}
        if facts.get("names", True):
            self.findings.append(Notice(code, facts, self.table, line, column and column.header))

    def withdraw(self, code: Code) -> None:
        """Drop the notices of a kind, which no longer hold."""
        self.findings = [notice for notice in self.findings if notice.code is not code]

    def report_faults(
        self,
        faults: Mapping[int, Sequence[str]],
        names: Mapping[int, str],
        skips: bool | None = None,
    ) -> None:
        """Leave out the rows on these lines if it `skips`, or raise. None means that it cannot."""
        bad = {i: SkippedRow(names[i], self.place(i), " ".join(faults[i])) for i in sorted(faults)}
        if bad and not skips:
            lines = [f"{row.place}, {quote(row.name)}: {row.fault}" for row in bad.values()]
            them, listed = "it" if len(bad) == 1 else "them", some(lines, _MOST_ROWS_NAMED, "\n  ")
            skip = f", or leave {them} out with {argument('skip_bad_rows', True)}"
            cure = f"Correct {them}{skip * (skips is not None)}."
            raise InputError(f"{counted(len(bad), 'row')} cannot be used.\n  {listed}\n{cure}")
        for line, row in bad.items():
            self.note(Note.BAD_ROW, line=line, name=row.name, fault=row.fault)
        self.skipped_rows += bad.values()
