"""What the rows of sites and of crews share: names, hours, and those that are no data."""

import re
from collections.abc import Callable, Iterable, Sequence

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.cells.hours import Ends, is_unclear, meant_span
from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.clock import span_text
from ihrrp_jax.planner.formats.grid import Row
from ihrrp_jax.planner.formats.sheets import refuse_uncalculated
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Caveat, Note, Option, some

_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|gesamt|итого|合計|合计):?")
_COMMENT = re.compile(r"#[# ]|```")


def check_rows(table: Table, *, skips_hidden: bool | None = None) -> None:
    """Refuse a table with no rows, and settle its formulas and hidden rows.

    With `skips_hidden` None, there is no setting that would leave those out.
    """
    if not table.rows:
        header = table.grid.place(table.header)
        raise InputError(f"has no row below its header on {header}. Add the {table.reading.table}.")
    check_formulas(table)
    if not (hidden := [row.line for row in table.rows if row.line in table.grid.hidden_lines]):
        return
    option = Option("skip_hidden_rows", True)
    if not skips_hidden:
        cure = "delete them" if skips_hidden is None else f"give {option}"
        table.reading.note(Note.HIDDEN_ROWS, line=hidden[0], count=len(hidden), cure=cure)
    elif len(hidden) < len(table.rows):
        table.reading.note(Note.HIDDEN_ROWS_LEFT_OUT, line=hidden[0], count=len(hidden))
        table.rows = [row for row in table.rows if row.line not in table.grid.hidden_lines]
    else:
        raise InputError(f"all its rows are hidden. Show some, or leave out {option}.")


def check_formulas(table: Table) -> None:
    """Refuse formulas without a value, unless they stand in a total or under an unknown header."""
    header = table.header
    totals = {row.line for row in table.rows[-1:] if _TOTAL.fullmatch(row.cell(0).casefold())}
    cells = [(i, c) for i, c in table.grid.uncalculated if i >= header.line and i not in totals]
    columns = {column for _, column in cells}
    known = {c for c in columns if not header.cell(c) or table.words.meanings_of(header.cell(c))}
    known |= columns & set(table.forced.values())
    refuse_uncalculated([(line, column) for line, column in cells if column in known])
    for number in sorted(columns)[:8]:
        table.reading.note(Caveat.UNCALCULATED, table.column(number))


def drop_asides(
    table: Table,
    doubtful: Iterable[int],
    is_header: Callable[[Row], bool],
    may_be_total: Callable[[int], bool] = lambda _: True,
) -> list[int]:
    """Drop a last total, and comments and headers among some rows. Gives the others' numbers."""
    firsts = [next(filter(None, row.cells), "") for row in table.rows]
    asides = {i for i in doubtful if _COMMENT.match(firsts[i]) or is_header(table.rows[i])}
    last = max(set(range(len(firsts))) - asides, default=0)
    if _TOTAL.fullmatch(firsts[last].casefold()) and may_be_total(last):
        asides.add(last)
    if rows := [table.rows[i] for i in sorted(asides)]:
        places = some(list(map(table.grid.place, rows)))
        table.reading.note(Note.ASIDES, line=rows[0].line, rows=places)
    kept = [i for i in range(len(firsts)) if i not in asides]
    table.rows = [table.rows[i] for i in kept]
    return kept


def check_widths(table: Table) -> None:
    """A cell beyond the header means that a separator in some text has shifted the rest."""
    width = len(table.header.cells)
    for row in (row for row in table.rows if any(row.cells[width:])):
        table.refuse(
            row.line,
            f"It has {len(row.cells)} cells and the header has {width}. Put quotes around a cell "
            "that holds the separator, or give each column a header.",
        )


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


def meant_spans(
    table: Table, ends: Iterable[Ends], spans: Iterable[object]
) -> tuple[list[int | None], list[int | None]]:
    """When each row begins and ends, in seconds. `spans` are the ends that stood in one cell."""
    meant, guessed, overnight, ends = [], {}, {}, list(ends)
    # Beside "14:00-14:00", "10:00-10:00" is an appointment too, and no day of twelve hours.
    fixed = {(a, b) for a, b in ends if a and b and a.seconds == b.seconds}
    fixed = (
        fixed if any(len(set(meant_span(*own, is_one_cell=True))) == 1 for own in fixed) else set()
    )
    for row, own, span in zip(table.rows, ends, spans, strict=True):
        as_typed = tuple(end and end.seconds for end in own)
        seconds = as_typed if own in fixed else meant_span(*own, is_one_cell=own == span)
        meant.append(seconds)
        if seconds != as_typed or is_unclear(*own):
            typed = quote("-".join(end.text for end in own if end))
            guessed[row.line] = f"{typed} = {span_text(seconds)}"
        if 0 < (seconds[1] or 0) < (seconds[0] or 0):
            overnight[row.line] = span_text(seconds)
    table.note_cases(Note.AM_OR_PM, guessed)
    table.note_cases(Note.OVERNIGHT, overnight)
    return [first for first, _ in meant], [last for _, last in meant]
