"""Cells whose meaning depends on another cell of their row. Each change gets a notice."""

import re
from typing import Any, TypeAlias

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.durations import SECONDS_IN, UNIT_NAMES
from ihrrp_jax.planner.cells.frequency import DAILY
from ihrrp_jax.planner.cells.numbers import NUMBER, may_be_thousands
from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.cells.weekly_hours import WeeklyHours
from ihrrp_jax.planner.clock import DAY, WEEK_DAYS, span_text
from ihrrp_jax.planner.inputs.columns import Cells
from ihrrp_jax.planner.inputs.table import Table
from ihrrp_jax.planner.notices import Note

Values: TypeAlias = dict[str, list[Any]]  # For each role, each row's value or None.


def settle_weekly_hours(table: Table, values: Values) -> None:
    """Turn what "days" knows of each row's week into "days", "hours" and "turns"."""
    guessed, overnight, known = {}, {}, values["days"]
    values["days"], values["hours"], values["turns"] = ([None] * len(known) for _ in range(3))
    for i, (row, hours) in enumerate(zip(table.rows, known, strict=True)):
        if hours is None:
            continue
        values["turns"][i] = hours.turns if hours.turns and hours.turns.length > 1 else None
        if not hours.has_times:
            values["days"][i] = hours.days
            continue
        opens, closes = values["opens"][i], values["closes"][i]
        if opens is not None or closes is not None:
            span = opens or 0, (closes or DAY) + DAY * (0 < (closes or 0) <= (opens or 0))
            hours = hours.within(WeeklyHours(((span,),) * WEEK_DAYS))
        values["hours"][i], values["opens"][i], values["closes"][i] = hours.spans, None, None
        if hours.is_repaired and hours.days:
            guessed[row.line] = ", ".join(map(span_text, hours.spans[hours.days[0]]))
        elif nights := [span for own in hours.spans for span in own if span[1] > DAY]:
            overnight[row.line] = span_text(nights[0])
    table.note_cases(Note.AM_OR_PM, guessed)
    table.note_cases(Note.OVERNIGHT, overnight)


def settle_rates(table: Table, values: Values) -> None:
    """Turn each row's pay into that of a visit, and its fee into that of a day."""
    pairs = zip(values["every"], values["rate"], strict=True)
    mean_gaps = [rate.days / rate.visits if rate and rate != DAILY else gap for gap, rate in pairs]
    for role, code, lengths in (
        ("pay", Note.PAY_CONVERTED, mean_gaps),
        ("late", Note.FEE_CONVERTED, [1] * len(mean_gaps)),
    ):
        converted = {}
        for i, (rate, days) in enumerate(zip(values[role], lengths, strict=True)):
            values[role][i] = amount = rate.over(days) if rate and days else None
            if amount is not None and rate.days:
                converted[table.rows[i].line] = f"{rate.amount:g} per {rate.per} = {amount:g}"
        table.note_cases(code, converted)


def meanings(cells: Cells, unit: str | None) -> str:
    """What was made of the cells that could be read in more than one way."""
    pairs = zip(cells.texts, cells.values, strict=True)
    read, notes = {text: value for text, value in pairs if value is not None}, []
    has_numbers = any(re.fullmatch(NUMBER, text) for text in read)
    match cells.column.role:
        case "every":
            named = re.sub("^per[ -]", "visits per ", unit or "days between visits")
            plain = r"\d+|(every )?\d+ ?(d|days?|w|weeks?)|weekly|daily|fortnightly"
            worded = {
                tidy(text): v for text, v in read.items() if not re.fullmatch(plain, tidy(text))
            }
            notes = [f"numbers are {named}"] * has_numbers
            notes += [f"{quote(text)} = {period}" for text, period in worded.items()]
        case "service":
            notes = [f"numbers are {UNIT_NAMES[SECONDS_IN[unit or 'min']]}"] * has_numbers
            notes += [f"{quote(c)} = {v / 60:g} min" for c, v in read.items() if ":" in c][:1]
        case "pay" | "late":
            notes = [f"{quote(c)} = {v.amount:g}" for c, v in read.items() if may_be_thousands(c)]
        case "last visit" | "next visit":
            notes = [f"{quote(c)} = {v}" for c, v in read.items() if not c.startswith(str(v.year))][
                :1
            ]
    return f" ({'; '.join(notes[:6])})" if notes else ""
