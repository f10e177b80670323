"""A proposal's sentences, for both the terminal and the app."""

from collections import Counter
from typing import NamedTuple

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import clock_text, date_text, duration_text
from ihrrp_jax.planner.notices import some
from ihrrp_jax.project.figures import Figures, Late
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import Visit

_MOST_NAMES = 10


class Lateness(NamedTuple):
    """Who becomes late, under a heading; and a sentence each on who still is, and is no longer."""

    heading: str
    new: list[str]
    still: str
    cured: str


def driving_text(minutes: float) -> str:
    """What a change does to the driving."""
    if not round(minutes):
        return "The driving stays the same."
    return (
        f"It {'adds' if minutes > 0 else 'saves'} {duration_text(abs(round(minutes)))} of driving."
    )


def lateness_of(proposal: Proposal) -> Lateness:
    """What a change does to the late sites."""
    new, now = proposal.newly_late, dict.fromkeys(proposal.after.late_sites)
    counts = Counter(late.site for late in new)
    firsts = {late.site: late for late in reversed(new)}
    verb = "becomes" if len(counts) == 1 else "become"
    dues = {late.site: late.due for late in reversed(proposal.after.late)}
    still = [
        f"{name} (due {date_text(due)})" if (due := dues[name]) else name
        for name in now
        if name not in counts
    ]
    cured = [name for name in proposal.before.late_sites if name not in now]
    return Lateness(
        f"{counted(len(counts), 'site')} {verb} late" if counts else "Nobody becomes late.",
        [_late_text(firsts[name], count) for name, count in counts.items()],
        f"Still late: {some(still, _MOST_NAMES)}." if still else "",
        f"No longer late: {some(cured, _MOST_NAMES)}." if cured else "",
    )


def late_dates_text(late: Late, count: int) -> str:
    """When the first of a site's `count` late visits is due, and when it comes."""
    comes = f"comes {date_text(late.comes)}" if late.comes else "no visit"
    dates = f"due {date_text(late.due)}, {comes}" if late.due else ""
    return dates + f"; {counted(count - 1, 'later visit')} late too" * (count > 1)


def _late_text(late: Late, count: int) -> str:
    return (
        f"{late.site}: {late_dates_text(late, count)}{'. ' * bool(late.due)}{late.reason}".strip()
    )


def figure_texts(figures: Figures) -> dict[str, str]:
    """By their labels, the figures by which plans are compared."""
    return {
        "Driving, hours": f"{figures.driving_minutes / 60:,.1f}",
        "Routes": f"{figures.routes:,}",
        "Visits": f"{figures.visits:,}",
        "Sites late": f"{len(figures.late_sites):,}",
    }


def said_text(visit: Visit | None, crew: str = "") -> str:
    """What the log has beside a visit's outcome. Its crew is named unless it is this one."""
    if visit is None:
        return ""
    time = "" if visit.time is None else clock_text(visit.time)
    who = visit.crew * (visit.crew != crew)
    return " · ".join(filter(None, [time, who, visit.reason, visit.note]))
