"""Why a site is late or left out. Each reason is checked against the problem and the rota."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import NO_MOVE
from ihrrp_jax.model.schedule import Rota
from ihrrp_jax.model.text import WEEKDAYS
from ihrrp_jax.planner.clock import MINUTE, WEEK_DAYS, clock_text, duration_text
from ihrrp_jax.planner.dates.room import Room
from ihrrp_jax.planner.dates.routes import Timetable


class Cause(StrEnum):
    """The kinds of reason for which a site is late or left out."""

    UNREACHABLE = "unreachable"
    TOO_FAR = "too_far"
    OPENING_HOURS = "opening_hours"
    DAYS = "days"
    NO_ROOM = "no_room"
    NOT_WORTH_IT = "not_worth_it"
    UNFINISHED = "unfinished"
    OVERDUE = "overdue"
    FIRST_VISIT = "first_visit"


@dataclass(frozen=True)
class Reason:
    """A cause, and a sentence about it for one site."""

    cause: Cause
    text: str


@dataclass(frozen=True)
class Diagnosis:
    """Finds the reasons for one rota. What is slow to work out waits until a site needs it."""

    timetable: Timetable
    rota: Rota

    @cached_property
    def _room(self) -> Room:
        return Room.of(self.timetable.problem, self.timetable.rules, self.rota)

    @cached_property
    def _quickest(self) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " nodes"]]:
        time, depot = np.asarray(self.timetable.problem.time), self.timetable.rules.depot
        return _quickest_from(time, depot), _quickest_from(time.T, depot)

    def workdays(self, node: int) -> Bool[np.ndarray, " pattern_days"]:
        """The days on which a site takes visits and a crew works."""
        return self.timetable.rules.is_allowed[node] & (self.timetable.rules.crews > 0)

    def why_left_out(self, node: int) -> Reason:
        """Why a site has no visit."""
        if not self.workdays(node).any():
            return Reason(Cause.DAYS, "No crew works on a day when it takes visits.")
        return self._why_impossible(node) or self._why_no_visit(node, np.arange(len(self.rota)), ())

    def why_late(self, node: int, visits: Sequence[int], period: int) -> Reason:
        """Why a site, visited on these days of the rota, has a gap longer than its period."""
        workdays = np.flatnonzero(self.workdays(node))
        pattern_days = len(self.timetable.rules.crews)
        unavoidable = np.diff(workdays, append=workdays[0] + pattern_days).max()
        gaps = np.diff(visits, append=visits[0] + len(self.rota))
        longest = int(gaps.argmax())
        days_text = ""
        if unavoidable > period:
            when = "its working days"
            if pattern_days == WEEK_DAYS:
                when = _weekdays_text(workdays.tolist())
            days_text = f"With visits only on {when}, a gap of {unavoidable} days is unavoidable."
            if gaps[longest] == unavoidable:
                return Reason(Cause.DAYS, days_text)
        days = visits[longest] + np.arange(1, gaps[longest])
        reason = self._why_no_visit(node, days, (visits[longest], days[-1] + 1))
        return Reason(reason.cause, f"{reason.text} {days_text}".strip())

    def _why_impossible(self, node: int) -> Reason | None:
        timetable, rules = self.timetable, self.timetable.rules
        out, back = (times[node] for times in self._quickest)
        limit = rules.closes[rules.depot]
        if not rules.can_return:
            return Reason(Cause.OPENING_HOURS, "The depot's hours let no route come back.")
        if math.isinf(out) or math.isinf(back):
            way = "to it from the depot" if math.isinf(out) else "from it back to the depot"
            return Reason(Cause.UNREACHABLE, f"The travel times hold no way {way}.")
        if out + back > limit:
            trip, shift = (duration_text(timetable.minutes(t)) for t in (out + back, limit))
            room = "a shift is" if limit == rules.shift_length else "the depot closes after"
            text = f"There and back takes {trip} with service, and {room} {shift}."
            return Reason(Cause.TOO_FAR, text)
        times = [0, out, rules.opens[node], rules.closes[node], limit]
        start, arrival, opens, closes, end = map(clock_text, timetable.clock(times))
        closing_time = timetable.terms.closing_times[node]
        if rules.closes[node] == 0 and closing_time is not None:  # Any earlier start is 0 too.
            shuts = clock_text(closing_time // MINUTE)
            text = f"It closes at {shuts}, too early for a crew that sets out at {start}."
            return Reason(Cause.OPENING_HOURS, text)
        if out > rules.closes[node]:
            text = f"Service must start by {closes}, and no crew can be there before {arrival}."
            return Reason(Cause.OPENING_HOURS, text)
        if rules.opens[node] + back > limit:
            text = f"It opens at {opens}, too late for a crew to serve it and be back by {end}."
            return Reason(Cause.OPENING_HOURS, text)
        return None

    def _why_no_visit(
        self, node: int, days: Int[np.ndarray, " days"], between: tuple[int, ...]
    ) -> Reason:
        """Why none of these days has a visit. They lie `between` two visits, if there are any."""
        rules = self.timetable.rules
        days = days[self.workdays(node)[days % len(rules.crews)]]
        fitting, anywhere = self._room.cheapest_visit(node, days % len(self.rota))
        pay = self.timetable.problem.payoffs.of(node)
        if between:
            before, after = between
            gain = best_gain = pay(days - before) + pay(after - days) - pay(after - before)
        else:
            gain, best_gain = gain_of_visits(pay, step=len(self.rota)), gain_of_visits(pay)
        visit = "another visit" if between else "a visit"
        if (gain > fitting).any():
            text = f"There is room for {visit}, which the search did not use. Give it more time."
            return Reason(Cause.UNFINISHED, text)
        if np.isfinite(anywhere).any() and (best_gain <= anywhere).all():
            return Reason(Cause.NOT_WORTH_IT, f"The detour for {visit} {self._outweighs}.")
        if np.isinf(fitting).all():
            return self._why_no_room(node, is_visited=bool(between))
        if (best_gain > fitting).any():
            text = "It pays only with several visits a cycle, and the search found no gain in them."
            return Reason(Cause.NOT_WORTH_IT, text)
        text = f"Only shifts far from it have room for {visit}, and that detour {self._outweighs}."
        return Reason(Cause.NOT_WORTH_IT, text)

    @property
    def _outweighs(self) -> str:
        if self.timetable.terms.is_paid:
            return "would cost more than it brings in"
        return "would outweigh the lateness that it saves"

    def _why_no_room(self, node: int, *, is_visited: bool) -> Reason:
        rules = self.timetable.rules
        if not self._room.fits_alone(node):  # So further crews may be of no use.
            text = "It can be served only by way of other sites, and no route can take it in."
            return Reason(Cause.UNREACHABLE, text)
        is_choosy = (self.workdays(node) != (rules.crews > 0)).any()
        has_hours = rules.opens[node] > 0 or rules.closes[node] < rules.shift_length
        shifts = "No shift on its days" if is_choosy else "No shift"
        visit = "a visit in its longest gap" if is_visited else "a visit"
        hours = ", within its opening hours" if has_hours else ""
        return Reason(Cause.NO_ROOM, f"{shifts} has room for {visit}{hours}.")


def gain_of_visits(pay: Payoff, *, step: int = 1) -> float:
    """The most that a visit brings over staying away, if gaps are multiples of `step` days."""
    corners = np.array([gap for gap, _ in pay.points]) // step
    gaps = np.maximum([corners, corners + 1], 1) * step
    return float((pay(gaps) - pay.slope * gaps).max())


def _weekdays_text(days: list[int]) -> str:
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{WEEKDAYS[days[0]]}-{WEEKDAYS[days[-1]]}"
    return ", ".join(WEEKDAYS[day] for day in days)


def _quickest_from(
    time: Int[np.ndarray, "nodes nodes"], source: int
) -> Float[np.ndarray, " nodes"]:
    """Dijkstra's algorithm. SciPy's would cost more to import and feed than this does to run."""
    best = np.full(len(time), np.inf)
    best[source] = 0
    is_open = np.ones(len(time), dtype=bool)
    for _ in range(len(time)):
        v = np.where(is_open, best, np.inf).argmin()
        is_open[v] = False
        np.minimum(best, best[v] + time[v], out=best, where=time[v] != NO_MOVE)
    return best
