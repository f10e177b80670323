"""A report's sentences, for both the terminal and the page."""

from calendar import monthrange
from datetime import date

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import MONTHS, date_text
from ihrrp_jax.project.reports.lines import Counts, Line

NO_CREW = "No crew"
HEADERS = ("Due", "On time", "Late", "Missed", "Not confirmed", "Further")


def span_text(first: date, last: date) -> str:
    """Such as "Jan 2027"."""
    if first.day == 1 and last == first.replace(day=monthrange(first.year, first.month)[1]):
        return f"{MONTHS[first.month - 1]} {first.year}"
    return f"{date_text(first)} to {date_text(last)}"


def counts_text(counts: Counts) -> str:
    """What some counts say."""
    text = "No visit that was due is confirmed."
    if counts.due:
        share = 100 * counts.on_time // counts.due
        text = f"Of {counted(counts.due, 'visit')} due, {counts.on_time:,} on time ({share}%), "
        text += f"{counts.late:,} late and {counts.missed:,} missed."
    elif not counts.unconfirmed:
        text = "No visit was due."
    if counts.unconfirmed:
        visits = counted(counts.unconfirmed, "planned visit")
        text += f" Not counted, since the log says nothing: {visits}."
    if counts.further:
        text += f" Made beyond the contracts: {counted(counts.further, 'visit')}."
    return text


def why_text(line: Line) -> str:
    """A line's reason and note."""
    is_lacking = line.result in ("missed", "not done") and not line.reason
    reason = (
        ("Not in the log" if line.date else "No visit was planned") if is_lacking else line.reason
    )
    return "; ".join(filter(None, [reason, line.note]))
