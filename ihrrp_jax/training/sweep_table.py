"""The table that a sweep writes a row at a time, and reads back to resume."""

import csv
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, read_bytes, write_bytes

COLUMNS = (
    *("problem", "learning_rate", "memory", "restart", "value", "estimate", "status"),
    *("beta1", "beta2", "start_scale", "steps", "seed", "evaluator", "points", "dtype", "run_id"),
)
RUN_ID_DIGITS = 16
_RUN_ID = re.compile(rf"r[0-9a-f]{{{RUN_ID_DIGITS}}}")
_CONTROLS = re.compile("[\x00-\x1f\x7f]+")


def resume_runs(path: PathLike) -> dict[str, tuple[float, float, bool]]:
    """Ready a table for more rows, and return each run's value, estimate and divergence by its id.

    A last row that was cut short is dropped. A file that is no such table is left as it is.
    """
    content = read_bytes(path) if Path(path).is_file() else b""
    if not content:
        write_bytes(path, _line(COLUMNS))
        return {}
    header, *lines = content.splitlines(keepends=True)
    if _cells(header) != list(COLUMNS):
        raise InputError(
            f"{path}: this is no table of a sweep, and would be lost. Use another name."
        )
    runs: dict[str, tuple[float, float, bool]] = {}
    for number, line in enumerate(lines, start=2):
        try:
            runs |= _read_row(line) if line.strip() else {}
        except ValueError:
            if line.endswith(b"\n"):
                raise InputError(
                    f"{path}: line {number} is no row of a sweep. Delete it to run it again."
                ) from None
            write_bytes(path, content := content.removesuffix(line))
    if not content.endswith(b"\n"):
        write_bytes(path, content + b"\n")
    return runs


def append_run(path: PathLike, row: Mapping[str, Any]) -> None:
    """Add a row. If the disk fills up, the table keeps whole rows only."""
    name = _CONTROLS.sub(" ", row["problem"])
    # A spreadsheet would run a name that begins like a formula.
    cells = {**row, "problem": "'" * name.lstrip().startswith(tuple("=+-@")) + name}
    line = _line([cells[column] for column in COLUMNS])
    try:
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


def _read_row(line: bytes) -> dict[str, tuple[float, float, bool]]:
    row = dict(zip(COLUMNS, _cells(line), strict=True))
    if not _RUN_ID.fullmatch(row["run_id"]):
        raise ValueError(row["run_id"])
    return {row["run_id"]: (float(row["value"]), float(row["estimate"]), row["status"] != "ok")}
