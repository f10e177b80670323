"""The names of rows."""

from collections.abc import Sequence

from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Note


def with_suffixes(names: Sequence[str]) -> list[str]:
    """Names made unique: the second "Park" becomes "Park (2)", unless that is taken."""
    taken = set(names)
    counts: dict[str, int] = {}
    unique = []
    for name in names:
        counts[name] = counts.get(name, 0) + 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return unique


def row_named(names: Sequence[str], name: str) -> int | None:
    """Where a name stands among others: as it is, or else in any case and spacing."""
    for fold in (str.strip, tidy):
        if fold(name) in (folded := list(map(fold, names))):
            return folded.index(fold(name))
    return None


def name_rows(table: Table, names: Sequence[str]) -> list[str]:
    """Give a table's rows these names, with a suffix on those that repeat."""
    unique = with_suffixes(names)
    if changed := [new for new, old in zip(unique, names, strict=True) if new != old]:
        table.reading.note(Note.REPEATED_NAMES, count=len(changed), name=changed[0])
    table.names |= {row.line: name for row, name in zip(table.rows, unique, strict=True)}
    return unique
