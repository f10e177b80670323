"""The table that a sweep writes a row at a time, and reads back to resume."""

import csv
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, read_bytes, write_bytes

COLUMNS = (
    *("problem", "learning_rate", "memory", "restart", "value", "estimate", "status"),
    *("beta1", "beta2", "start_scale", "steps", "seed", "evaluator", "points", "dtype", "run_id"),
)
# The id stays last, so that a row which was cut short can be told.
WITH_CYCLES = (*COLUMNS[:-1], "cycle_value", COLUMNS[-1])
RUN_ID_DIGITS = 16
_RUN_ID = re.compile(rf"r[0-9a-f]{{{RUN_ID_DIGITS}}}")
_CONTROLS = re.compile("[\x00-\x1f\x7f]+")


class Figures(NamedTuple):
    """What a run found. `cycle_value` is None if no cycles were sought."""

    value: float
    estimate: float
    is_diverged: bool
    cycle_value: float | None


def resume_runs(path: PathLike, *, cycles: bool = False) -> dict[str, Figures]:
    """Ready a table for more rows, and return each run's figures by its id.

    With `cycles` it gains their column. A last row that was cut short is dropped, as is a row
    without a cycle once its run has one. A file that is no such table is left as it is.
    """
    content = read_bytes(path) if Path(path).is_file() else b""
    header, *lines = (content or _line(COLUMNS)).splitlines(keepends=True)
    if (columns := tuple(_cells(header))) not in (COLUMNS, WITH_CYCLES):
        raise InputError(
            f"{path}: this is no table of a sweep, and would be lost. Use another name. If a sweep "
            "wrote it, put back its header, its commas and the order of its columns."
        )
    rows = []
    for number, line in enumerate(lines, start=2):
        try:
            rows += [(line, *_read_row(columns, line))] if line.strip(b", \t\r\n") else []
        except ValueError:
            if line.endswith(b"\n"):
                raise InputError(
                    f"{path}: line {number} is no row of a sweep. Delete it to run it again."
                ) from None
    sampled = {key for _, key, figures in rows if figures.cycle_value is not None}
    rows = [
        (line, key, figures)
        for line, key, figures in rows
        if figures.cycle_value is not None or key not in sampled
    ]
    lines = [header, *(line for line, _, _ in rows)]
    if cycles and columns == COLUMNS:
        cells = ["cycle_value", *[""] * len(rows)]
        lines = [_before_last(line, cell) for line, cell in zip(lines, cells, strict=True)]
    if (whole := b"".join(lines).removesuffix(b"\n") + b"\n") != content:
        write_bytes(path, whole)
    return {key: figures for _, key, figures in rows}


def append_run(path: PathLike, row: Mapping[str, Any]) -> None:
    """Add a row. If the disk fills up, the table keeps whole rows only."""
    name = _CONTROLS.sub(" ", row["problem"])
    # A spreadsheet would run a name that begins like a formula.
    cells = {**row, "problem": "'" * name.lstrip().startswith(tuple("=+-@")) + name}
    try:
        with Path(path).open("rb") as table:
            columns = WITH_CYCLES if b"cycle_value" in table.readline() else COLUMNS
        line = _line([cells[column] for column in columns])
        with Path(path).open("ab", buffering=0) as file:
            size = file.tell()
            if file.write(line) < len(line):
                file.truncate(size)
                raise OSError(0, "the disk is full")
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Free some space, then run the same "
            "command to resume."
        ) from None


def _line(cells: Any) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="replace")


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("utf-8-sig", errors="replace")]), [])
    except csv.Error:
        return []


def _before_last(line: bytes, cell: str) -> bytes:
    """A line with one more cell. Its last one has no comma."""
    others, _, last = line.rpartition(b",")
    return b",".join([others, cell.encode(), last])


def _read_row(columns: tuple[str, ...], line: bytes) -> tuple[str, Figures]:
    row = dict(zip(columns, _cells(line), strict=True))
    status = row["status"].strip().lower()
    if not _RUN_ID.fullmatch(row["run_id"]) or status not in ("ok", "diverged"):
        raise ValueError(line)
    cycle = float(row["cycle_value"]) if row.get("cycle_value") else None
    return row["run_id"], Figures(
        float(row["value"]), float(row["estimate"]), status == "diverged", cycle
    )
