"""The two ends of each row's hours, for sites and for crews."""

from collections.abc import Iterable

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.hours import Clock, is_unclear, meant_span
from ihrrp_jax.planner.clock import span_text
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Note


def meant_spans(
    table: Table, ends: Iterable[tuple[Clock | None, Clock | None]], spans: Iterable[object]
) -> tuple[list[int | None], list[int | None]]:
    """When each row begins and ends, in seconds. `spans` are the ends that stood in one cell."""
    meant, guessed, overnight = [], {}, {}
    for row, own, span in zip(table.rows, ends, spans, strict=True):
        meant.append(seconds := meant_span(*own, is_one_cell=own == span))
        if seconds != tuple(end and end.seconds for end in own) or is_unclear(*own):
            typed = quote("-".join(end.text for end in own if end))
            guessed[row.line] = f"{typed} = {span_text(seconds)}"
        if 0 < (seconds[1] or 0) < (seconds[0] or 0):
            overnight[row.line] = span_text(seconds)
    table.note_cases(Note.AM_OR_PM, guessed)
    table.note_cases(Note.OVERNIGHT, overnight)
    return [first for first, _ in meant], [last for _, last in meant]
