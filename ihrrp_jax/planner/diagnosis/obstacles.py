"""What would keep a site from its visits even if the crews had nothing else to do."""

import math
from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.contradictions import Contradiction
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.problem import can_move_forever
from ihrrp_jax.model.reach import Reach, pattern_gaps
from ihrrp_jax.planner.clock import MINUTE, clock_text
from ihrrp_jax.planner.plan.routes import Timetable
from ihrrp_jax.planner.plan.sites import Cause, Reason, weekdays_text

_ADD_A_DAY = "Add a day to it or to a crew that can serve it"
_CAUSES = {
    "days": Cause.DAYS,
    "needs": Cause.SKILL,
    "capacity": Cause.CAPACITY,
    "hours": Cause.OPENING_HOURS,
    "returns_empty": Cause.NO_TIP,
    "patterns": Cause.PATTERN,
    "min_gap": Cause.MIN_GAP,
    "same_crew": Cause.SAME_CREW,
}
_WIDEN = "Widen its hours, or a crew's."


def why_never(timetable: Timetable, reach: Reach, found: Contradiction) -> Reason:
    """A contradiction as a reason, with its times on the clock."""
    rules, node = timetable.rules, found.node
    if found.rule in ("days", "hours") and node in timetable.terms.short_hours:
        service = timetable.duration(rules.nodes[node].service)
        fault = f"No span of its hours leaves a crew time for its service of {service}."
        return Reason(Cause.OPENING_HOURS, f"{fault} Widen its hours, or shorten the service.")
    closes, start = timetable.terms.closing_times[node], timetable.terms.start_seconds
    if found.rule == "days" and closes and closes <= start and not rules.is_open[node].any():
        return Reason(Cause.OPENING_HOURS, f"{_too_early(timetable, closes, 0)} {_WIDEN}")
    if found.rule == "patterns" and node in timetable.terms.made_patterns:
        return Reason(Cause.DAYS, "No crew can serve it on all the days that it needs. Add a day.")
    if found.rule not in ("distance", "hours"):
        return Reason(_CAUSES[found.rule], found.text)
    if not rules.has_fleet and rules.crews[0].hours[1] == 0:
        return Reason(Cause.OPENING_HOURS, "The depot's hours let no route come back. Widen them.")
    only = np.array([node])
    able = rules.has_skills[node] & reach.holds(only, reach.least_gap[only])[0]
    able &= rules.works[:, rules.is_open[node]].any(axis=1)
    if found.rule == "distance":
        return _too_far(timetable, reach, node, np.flatnonzero(able))
    text = _hours_text(timetable, reach, node, np.flatnonzero(able & reach.is_near[node]))
    text = f"{text} {_WIDEN}" if text else found.text
    return Reason(Cause.OPENING_HOURS, text)


def _too_far(timetable: Timetable, reach: Reach, node: int, crews: np.ndarray) -> Reason:
    rules = timetable.rules
    out, back = reach.outward[node, crews], reach.homeward[node, crews]
    limits = np.array([rules.crews[c].longest_duty for c in crews])
    best = int((out + back - limits).argmin())
    if math.isinf(out[best] + back[best]):
        base = "the base of a crew that could serve it" if rules.has_fleet else "the depot"
        way = f"to it from {base}" if np.isinf(out).all() else f"from it back to {base}"
        cure = "Check its position, and what is avoided."
        return Reason(Cause.UNREACHABLE, f"The travel times hold no way {way}. {cure}")
    trip, limit = timetable.duration(out[best] + back[best]), timetable.duration(limits[best])
    if rules.has_fleet:
        name = quote(rules.crews[crews[best]].name)
        text = f"at least {trip} with service, and the longest duty of {name} is {limit}"
        cure = "Lengthen that, or add a nearer base."
    elif limits[best] == timetable.shift_length(0):
        text, cure = f"{trip} with service, and a shift is {limit}", "Lengthen the shift."
    else:
        text, cure = f"{trip} with service, and the depot closes after {limit}", "Widen its hours."
    if timetable.terms.is_depot_guessed:
        cure = f"No depot was given: give {argument('depot', ...)}, and plan each area on its own."
    return Reason(Cause.TOO_FAR, f"There and back takes {text}. {cure}")


def _hours_text(timetable: Timetable, reach: Reach, node: int, crews: np.ndarray) -> str | None:
    """What is wrong, if the site closes too early for all these crews or opens too late."""
    rules, clock = timetable.rules, timetable.time_of_day
    first, last = np.array([rules.crews[c].hours for c in crews]).T
    weekdays = np.flatnonzero(rules.works[crews].any(axis=0))
    windows = [window for day in weekdays for window in rules.windows[node][day]]
    opens, closes = min(a for a, _ in windows), max(b for _, b in windows)
    arrival = (first + reach.outward[node, crews]).min()
    latest_starts = last - reach.homeward[node, crews]
    closing_time = timetable.terms.closing_times[node]
    if closes == 0 and closing_time is not None:  # Any earlier start is 0 too.
        return _too_early(timetable, closing_time, first.min())
    if arrival > closes:
        who = "no crew" if len(crews) == len(rules.crews) else "no crew that could serve it"
        latest, earliest = clock(closes), clock(arrival)
        return f"Service must start by {latest}, and {who} can be there before {earliest}."
    if opens > latest_starts.max():
        end = clock(last[latest_starts.argmax()])
        return f"It opens at {clock(opens)}, too late for a crew to serve it and be back by {end}."
    return None


def _too_early(timetable: Timetable, closing_time: int, leaving: int) -> str:
    closes, leaves = clock_text(closing_time // MINUTE), timetable.time_of_day(leaving)
    return f"It closes at {closes}, too early for a crew that sets out at {leaves}."


def unavoidable_gap(
    reach: Reach,
    node: int,
    calls: Bool[np.ndarray, "crews weekdays"],
    longest: int,
    *,
    is_own: bool,
) -> tuple[int, Reason]:
    """A gap that a site's days and rules force on every rota, and why.

    It is `longest`, the site's longest gap now, if no rota could do better. `is_own` says whether
    any patterns are the site's own, and not made from its rate.
    """
    site, week = reach.rules.nodes[node], reach.rules.pattern_days
    if site.patterns is not None:
        usable = [p for p in site.patterns if p and reach.pattern_calls(node, p, calls).any()]
        gap, best = min((int(pattern_gaps(p, week).max()), p) for p in usable)
        if not is_own:
            text = f"On the days that it can keep to, a gap of {gap} days is unavoidable."
            return gap, Reason(Cause.DAYS, f"{text} {_ADD_A_DAY}.")
        which = "Its pattern" if len(site.patterns) == 1 else "The best pattern that it can follow"
        text = f"{which}, {weekdays_text(best, week)}, has a gap of {gap} days."
        return gap, Reason(Cause.PATTERN, f"{text} Change the pattern, or lengthen its period.")
    workdays = np.flatnonzero(calls.any(axis=0)).tolist()
    gap, days = int(pattern_gaps(workdays, week).max()), weekdays_text(workdays, week)
    cure = "or lengthen its period."
    if gap < longest and not _can_beat(workdays, week, site.min_gap, longest):
        text = f"With visits only on {days} and a least gap of {site.min_gap} days"
        text += f", a gap of {longest} days is unavoidable. Lower its least gap, {cure}"
        return longest, Reason(Cause.MIN_GAP, text)
    by_crew = (_can_beat(row.nonzero()[0].tolist(), week, site.min_gap, longest) for row in calls)
    if gap < longest and site.same_crew and not any(by_crew):
        text = f"On the days of any one crew, a gap of {longest} days is unavoidable."
        return longest, Reason(Cause.SAME_CREW, f"{text} Let its crew change, {cure}")
    text = f"With visits only on {days}, a gap of {gap} days is unavoidable."
    return gap, Reason(Cause.DAYS, f"{text} {_ADD_A_DAY}, {cure}")


def _can_beat(weekdays: Sequence[int], week: int, min_gap: int, longest: int) -> bool:
    """Whether visits on these weekdays can go on for ever with all gaps under `longest`."""
    days = np.array(weekdays, dtype=np.int64)
    gaps = min_gap + (days[None] - days[:, None] - min_gap) % week
    return bool(can_move_forever(gaps < longest).any())
