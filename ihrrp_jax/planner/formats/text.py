"""Text files: their encoding, and the commas, semicolons, tabs or bars between their cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial

import chardet

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.formats.grid import MAX_COLUMNS, Grid, Row, trimmed

_ON_DESKTOPS = chardet.EncodingEra.ALL & ~chardet.EncodingEra.MAINFRAME
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_LINE = re.compile(r"[^\r\n]+(?:\r\n|\r|\n)?|\r\n|\r|\n")
_LONGEST_LINE = 2**22
_MAX_LINES = 2**21  # Twice a spreadsheet's rows: some exports pad to the last of them.


def guessed_encoding(content: bytes) -> str:
    """The encoding that some text most likely has."""
    found = chardet.detect(content, encoding_era=_ON_DESKTOPS, max_bytes=len(content) or 1)
    return found["encoding"] or "utf-8"


def decode(content: bytes, encoding: str) -> str:
    """A file's text, without the padding of some exports."""
    try:
        text = content.decode(encoding)
    except UnicodeError:
        option = argument("encoding", ...)
        raise InputError(
            f"is not {encoding} text. Save it as CSV UTF-8, or give {option}."
        ) from None
    except (LookupError, ValueError):
        option = argument("encoding")
        raise InputError(f"{option} is {quote(encoding)}. Give one such as cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text.partition("\n")[0]:
        raise InputError("this is not a table. Save it as CSV or as an .xlsx workbook.")
    return text.replace("\0", "").encode(errors="replace").decode()


def text_grids(text: str, encoding: str) -> list[Grid]:
    """The text split at each separator that it might have."""
    if max(text.count("\n"), text.count("\r")) > _MAX_LINES:
        raise InputError(f"has more than {_MAX_LINES:,} lines. Keep only the table.")
    separators = [separator for separator in _SEPARATORS if separator in text] or [","]
    return [
        Grid(
            form=f"{encoding} with {_SEPARATORS[mark]}",
            rows=partial(_rows, text, mark),
            separator=mark,
            noun="line",
        )
        for mark in separators
    ]


def _rows(text: str, separator: str) -> Iterator[Row]:
    record: list[str] = []  # The lines of the row being read.
    line = 1

    def lines() -> Iterator[str]:
        for match in _LINE.finditer(text):
            if match.end() - match.start() > _LONGEST_LINE:
                raise InputError(f"line {line} is too long for a table. Save the file as CSV.")
            record.append(match[0])
            yield match[0]

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(record) > 1:
                _check_quotes(record, separator)
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"line {line} has over {MAX_COLUMNS:,} cells. Keep fewer columns.")
            if any(cells) and any(cells := list(map(trimmed, cells))):
                yield Row(line, cells)
            line += len(record)
            record.clear()
    except csv.Error:
        raise InputError(
            f'line {line} opens a quote (") that is not closed at the end of its cell, or has a '
            f"cell of over {csv.field_size_limit():,} characters. Correct that cell."
        ) from None


def _check_quotes(record: list[str], separator: str) -> None:
    """Raise if a row spans lines only because a stray quote swallowed the rows below it."""
    padding = re.compile(f'" +(?={re.escape(separator)}|\r|\n|$)')
    lines = [padding.sub('"', line) for line in record]
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
