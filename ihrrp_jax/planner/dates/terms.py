"""What a plan needs to know that its problem does not hold: clocks, periods and last visits."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from fractions import Fraction
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.sites.table import SkippedRow

_USUAL_SHIFT = 8 * HOUR
_LONGEST_SHIFT = WEEK_DAYS * DAY  # Past this the unit cannot be what it says.
_EARLIEST_CLOCK_TIME = 4 * HOUR  # A fleet that starts no sooner counts its times from midnight.
_ENDLESS = 20  # Hours that are so many times what any route takes stand for no limit.
_UNITS = {
    "ms|millisecond": 0.001,
    "s|sec|second": 1,
    "m|min|minute": MINUTE,
    "h|hr|hour": HOUR,
}


def next_monday(today: date) -> date:
    """The first Monday after a day."""
    return today + timedelta(days=WEEK_DAYS - today.weekday())


@dataclass(frozen=True, kw_only=True)
class PlanTerms:
    """How to put a problem with shifts on a real calendar and clock.

    Attributes:
        seconds_per_unit: How long the problem's time unit is.
        shift_start: The time of day of the problem's time 0.
        periods: For each node the longest gap wanted, in days, or None. A part of a day counts as
            a whole one: 3.5 allows gaps of 4.
        visits_per_day: For each node the fewest visits that are on time, or None if only its gaps
            count. Empty if that holds for all.
        last_visits: For each node the date of its last visit, or None. Empty if none is known.
        learnt_last_visits: The nodes for which that comes from a log or an earlier plan.
        week_1: The Monday from which a table's numbered weeks count, if not the plan's first.
        timezone: The clock's zone, if the user has named one; "none" asks for none.
        closing_times: For each node when it closes, in seconds after midnight, or None. The problem
            cannot hold a time before the shift. Empty if none is known.
        load_names: A label for each kind of load, such as "kg". Empty if they have none.
        is_travel_estimated: Whether travel times are an estimate and not real ones.
        is_paid: Whether payoffs are real money. If not, the aim is to keep every period with the
            least driving, and payoffs only weigh the one against the other.
        notices: What the reader of the plan should know about how the input was read.
        caveats: Those of the notices that qualify its verdict: rules that it does not keep.
        skipped_rows: The table's rows that could not be used, and so are not in the problem.
        source: What tells the table from others, however it is edited: its full path and sheet.
    """

    seconds_per_unit: float
    periods: Sequence[float | None]
    shift_start: time = time(8)
    visits_per_day: Sequence[Fraction | None] = ()
    last_visits: Sequence[date | None] = ()
    learnt_last_visits: Sequence[int] = ()
    week_1: date | None = None
    timezone: str | None = None
    closing_times: Sequence[int | None] = ()
    load_names: Sequence[str] = ()
    is_travel_estimated: bool = False
    is_paid: bool = True
    notices: Sequence[str] = ()
    caveats: Sequence[str] = ()
    skipped_rows: Sequence[SkippedRow] = ()
    source: str | None = None

    def __post_init__(self) -> None:
        for key in ("periods", "load_names", "notices", "caveats", "skipped_rows"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        for key in ("visits_per_day", "last_visits", "closing_times"):
            object.__setattr__(self, key, tuple(getattr(self, key)) or (None,) * len(self.periods))

    def first_due(self, node: int, first_day: date) -> int | None:
        """On which day of a plan a site's first visit is due. Negative if it is overdue."""
        last_visit, period = self.last_visits[node], self.periods[node]
        if last_visit is None or period is None:
            return None
        return (last_visit - first_day).days + math.ceil(period)

    @classmethod
    def of(cls, problem: Problem, rota: Rota | None = None) -> Self:
        """Terms for a bare problem: periods from its payoffs, and the clock from its `unit`.

        If a fleet's hours are as good as endless, the routes of `rota` give the scale of a day.
        """
        if problem.shifts is None:
            raise InputError("The problem has no shifts, so it has no calendar. Add shifts.")
        rules = FleetRules.of(problem)
        if isinstance(problem.shifts, Fleet):
            length, span = _end_of_work(rules, rota), "the working day"
        else:
            length, span = problem.shifts.length, "a shift"
        seconds, notices = _clock_of(problem.unit, length, span)
        earliest = min(crew.hours[0] for crew in rules.crews) * seconds
        start = time(0) if earliest >= _EARLIEST_CLOCK_TIME else time(8)
        notices.append(f"The problem's time 0 is shown as {start:%H:%M}.")
        payoffs = problem.payoffs
        rows = zip(*map(np.asarray, (payoffs.gaps, payoffs.pays, payoffs.slopes)), strict=True)
        periods = [_period_of(*row) if rules.is_site[v] else None for v, row in enumerate(rows)]
        return cls(seconds_per_unit=seconds, periods=periods, shift_start=start, notices=notices)


def _end_of_work(rules: FleetRules, rota: Rota | None) -> int:
    """The latest return that the crews' hours allow, or that occurs if they are far longer."""
    allowed = max(crew.hours[1] for crew in rules.crews)
    returns = [
        route_times(rules, route, day % rules.pattern_days).back
        for day, routes in enumerate(rota.days if rota else ())
        for route in routes
        if isinstance(route, Route)
    ]
    latest = math.ceil(max(returns, default=allowed))
    return max(latest if allowed > _ENDLESS * latest else allowed, 1)


def _seconds_in(unit: str) -> float | None:
    for names, seconds in _UNITS.items():
        if match := re.fullmatch(rf"(\d+\.?\d*)?[ -]?(?:{names})s?\.?", unit.strip().lower()):
            return float(match[1] or 1) * seconds
    return None


def _clock_of(unit: str | None, shift_length: int, span: str) -> tuple[float, list[str]]:
    seconds = _seconds_in(unit or "")
    if seconds and seconds * shift_length <= _LONGEST_SHIFT:
        return seconds, []
    fault = "The problem names no unit" if unit is None else f"The unit {quote(unit)} fits no clock"
    for name, seconds in (("minutes", MINUTE), ("seconds", 1)):
        if seconds * shift_length <= DAY:
            return seconds, [f"{fault}, so times are taken as {name}."]
    return _USUAL_SHIFT / shift_length, [f"{fault}, so {span} is shown as 8 hours."]


def _period_of(
    gaps: Int[np.ndarray, " points"], pays: Float[np.ndarray, " points"], slope: float
) -> int | None:
    """The last gap before the pay falls from its peak, or else the first at which it is full."""
    if slope > 0:
        return None
    peak = np.flatnonzero(pays == pays.max())
    if slope < 0 or peak[-1] < len(pays) - 1:
        return max(1, int(gaps[peak[-1]]))
    return int(gaps[peak[0]]) if peak[0] > 0 else None
