"""What a plan needs to know that its problem does not hold: clocks, periods and last visits."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time
from fractions import Fraction
from typing import Self

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.payoff import period_of
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.route_times import route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.planner.clock import DAY, HOUR, MINUTE, WEEK_DAYS
from ihrrp_jax.planner.inputs.reading import SkippedRow
from ihrrp_jax.planner.inputs.sites.details import Details
from ihrrp_jax.planner.notices import Note, Notice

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
        ids: By node, the id of each site that has one.
        details: By node, what the crew is told of each place that has any.
        contracts: By node, what a site was sold, in words.
        jobs: By node, the date of a one-off job and that from which a visit counts for it.
        week_1: The Monday from which a table's numbered weeks count, if not the plan's first.
        timezone: The clock's zone, if the user has named one; "none" asks for none.
        closing_times: For each node when it closes, in seconds after midnight, or None. The problem
            cannot hold a time before the shift. Empty if none is known.
        load_names: A label for each kind of load, such as "kg". Empty if they have none.
        is_travel_estimated: Whether travel times are an estimate and not real ones.
        is_paid: Whether payoffs are real money. If not, the aim is to keep every period with the
            least driving, and payoffs only weigh the one against the other.
        is_from_map: Whether travel times come from OpenStreetMap, which must be credited.
        is_depot_guessed: Whether the depot was put among the sites for want of one.
        short_hours: The nodes with hours that are too short for their service, and so unused.
        made_patterns: The nodes whose patterns only stand for their rate or their same days.
        findings: The notices, each with its code and its place.
        skipped_rows: The table's rows that could not be used, and so are not in the problem.
        source: What tells the table from others, however it is edited: its full path and sheet.
        dates_digest: What tells whether any rule about dates has changed.
    """

    seconds_per_unit: float
    periods: Sequence[float | None]
    shift_start: time = time(8)
    visits_per_day: Sequence[Fraction | None] = ()
    last_visits: Sequence[date | None] = ()
    learnt_last_visits: Sequence[int] = ()
    ids: Mapping[int, str] = field(default_factory=dict, hash=False)
    details: Mapping[int, Details] = field(default_factory=dict, hash=False)
    contracts: Mapping[int, str] = field(default_factory=dict, hash=False)
    jobs: Mapping[int, tuple[date, date]] = field(default_factory=dict, hash=False)
    week_1: date | None = None
    timezone: str | None = None
    closing_times: Sequence[int | None] = ()
    load_names: Sequence[str] = ()
    is_travel_estimated: bool = False
    is_paid: bool = True
    is_from_map: bool = False
    is_depot_guessed: bool = False
    short_hours: Sequence[int] = ()
    made_patterns: Sequence[int] = ()
    findings: Sequence[Notice] = ()
    skipped_rows: Sequence[SkippedRow] = ()
    source: str | None = None
    dates_digest: str | None = None

    def __post_init__(self) -> None:
        for key in ("periods", "load_names", "findings", "skipped_rows"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        for key in ("visits_per_day", "last_visits", "closing_times"):
            object.__setattr__(self, key, tuple(getattr(self, key)) or (None,) * len(self.periods))

    @property
    def notices(self) -> tuple[str, ...]:
        """What the reader of the plan should know about how the input was read."""
        return tuple(map(str, self.findings))

    @property
    def caveats(self) -> tuple[str, ...]:
        """Those of the notices that qualify its verdict: rules that it may not keep."""
        return tuple(str(notice) for notice in self.findings if notice.is_caveat)

    @property
    def start_seconds(self) -> int:
        """The problem's time 0, in seconds after midnight."""
        start = self.shift_start
        return start.hour * HOUR + start.minute * MINUTE + start.second

    def noting(self, *notices: Notice) -> Self:
        """The same with more notices."""
        return replace(self, findings=[*self.findings, *notices])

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
        notices.append(Note.CLOCK_ASSUMED(start=start))
        pairs = zip(rules.nodes, rules.is_site, strict=True)
        periods = [period_of(n.payoff) if is_site and n.payoff else None for n, is_site in pairs]
        return cls(seconds_per_unit=seconds, periods=periods, shift_start=start, findings=notices)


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


def _clock_of(unit: str | None, shift_length: int, span: str) -> tuple[float, list[Notice]]:
    seconds = _seconds_in(unit or "")
    if seconds and seconds * shift_length <= _LONGEST_SHIFT:
        return seconds, []
    fault = "The problem names no unit" if unit is None else f"The unit {quote(unit)} fits no clock"
    for name, seconds in (("minutes", MINUTE), ("seconds", 1)):
        if seconds * shift_length <= DAY:
            return seconds, [Note.UNIT_ASSUMED(fault=fault, reading=f"times are taken as {name}")]
    return _USUAL_SHIFT / shift_length, [
        Note.UNIT_ASSUMED(fault=fault, reading=f"{span} is shown as 8 hours")
    ]
