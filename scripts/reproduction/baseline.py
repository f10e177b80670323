"""The default solver's value and the upper bound for each grid."""

import csv
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from ihrrp_jax import InputError, solve
from reproduction.study import Study

_COLUMNS = ("problem", "value", "bound")


class Baseline(NamedTuple):
    """The mean value over seeds, and the lowest bound."""

    value: float
    bound: float


def read_baselines(path: Path) -> dict[int, Baseline]:
    """From a CSV with a row for each run. Rows of other problems than `grid-kNN` are ignored."""
    runs: dict[int, list[tuple[float, float]]] = {}
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = csv.DictReader(file)
            if not set(_COLUMNS) <= set(rows.fieldnames or ()):
                raise InputError(f"{path}: a column is missing. Give {', '.join(_COLUMNS)}.")
            for row in rows:
                if (k := Path(row["problem"]).stem.removeprefix("grid-k")).isdecimal():
                    runs.setdefault(int(k), []).append(_numbers(row, f"{path}:{rows.line_num}"))
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read ({error}). Give a CSV file.") from None
    return {
        k: Baseline(fmean(value for value, _ in found), min(bound for _, bound in found))
        for k, found in runs.items()
    }


def solved_baselines(study: Study, ks: list[int], *, may_run: bool) -> dict[int, Baseline]:
    """From saved runs of `solve`, and from new ones if they `may_run`."""
    for k in ks:
        entry = study.solver_entry(k)
        if may_run and not entry.load():
            result = solve(study.problems[k], **entry.settings)
            if result.stop_reason == "interrupted":
                raise KeyboardInterrupt
            entry.save(Baseline(result.value, result.bound)._asdict())
    return {k: Baseline(**saved) for k in ks if (saved := study.solver_entry(k).load())}


def _numbers(row: dict[str, str], place: str) -> tuple[float, float]:
    try:
        return float(row["value"]), float(row["bound"])
    except (TypeError, ValueError):
        raise InputError(f"{place}: the value or the bound is no number. Mend the row.") from None
