"""Rows that cannot be used: one error for all of them, or a notice for each."""

from collections.abc import Sequence

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.sites.table import Reading, SkippedRow

_MOST_ROWS_NAMED = 200


def report_faults(
    bad: Sequence[SkippedRow], reading: Reading, *, can_skip: bool, skips: bool = False
) -> None:
    """Raise, unless there are none or the rows both can and may be left out."""
    faults = [f"{row.place}, {quote(row.name)}: {row.fault}" for row in bad]
    if not bad or (skips and can_skip):
        reading.notices.extend(f"Left out {fault}" for fault in faults)
        reading.skipped_rows.extend(bad)
        return
    lines = [f"  {fault}" for fault in faults]
    if len(lines) > _MOST_ROWS_NAMED:
        lines[_MOST_ROWS_NAMED:] = [f"  and {len(lines) - _MOST_ROWS_NAMED:,} more"]
    count, them = ("1 row", "it") if len(bad) == 1 else (f"{len(bad):,} rows", "them")
    skip = f", or leave {them} out with {argument('skip_bad_rows', True)}"
    cure = f"Correct {them}{skip if can_skip else ''}."
    raise InputError("\n".join([f"{count} cannot be used.", *lines, cure]))
