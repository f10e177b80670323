"""When each place takes visits on real dates."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.fleet_rules import FleetRules, Windows, windows_of
from ihrrp_jax.model.node import Node
from ihrrp_jax.planner.cells.osm_hours import spans_by_date
from ihrrp_jax.planner.cells.turns import Origin
from ihrrp_jax.planner.cells.weekly_hours import common
from ihrrp_jax.planner.clock import WEEK_DAYS, monday_of
from ihrrp_jax.planner.dating.almanac import Almanac, Days
from ihrrp_jax.planner.formulation.assignments import crew_skill
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.inputs.sites.places import Place, SiteRow


def _weekly(days: Any, span: Any, hours: Any) -> tuple[Windows, ...]:
    return windows_of(Node("place", days=days, open=span, hours=hours), WEEK_DAYS)


@dataclass(frozen=True)
class DatedRules(FleetRules):
    """Rules whose weekdays are the week's seven, and then the dates with hours of their own."""

    by_weekday: tuple[tuple[Windows, ...], ...]

    @property
    def windows(self) -> tuple[tuple[Windows, ...], ...]:  # type: ignore[override]
        """For each node and weekday, when service may start."""
        return self.by_weekday


class Opening:
    """The places' hours.

    Attributes:
        weekly: For each node and day of the week, when service may start.
        special: By day and node, the hours that differ from those.
    """

    def __init__(self, formulation: Formulation, almanac: Almanac) -> None:
        self._formulation, self._almanac = formulation, almanac
        calendars = (map(own.get, ("days", "open", "hours")) for own in formulation.weekly)
        weekly = cache(_weekly)
        self.weekly = [weekly(*(x if x is None else tuple(x) for x in own)) for own in calendars]
        self.special: dict[int, dict[int, Windows]] = defaultdict(dict)
        self._always = np.ones(len(almanac.days), bool)
        self._of_the_month = cache(lambda turns: np.array(list(map(turns.has, almanac.dates))))
        self._listed: dict[int, Days] = {}
        self._by_rules = {
            v: self._follow_rules(v, place)
            for v, place in enumerate(formulation.roster.table.places)
            if place.contract.hours
        }
        for v, place in enumerate(formulation.roster.table.places):
            if place.closed_dates and not isinstance(place, SiteRow):
                for day in almanac.among(
                    almanac.within(place.closed_dates), 0, almanac.num_days - 1
                ):
                    self.special[day][v] = ()

    def _follow_rules(self, node: int, place: Place) -> Days:
        """Note a place's special hours. Returns the days on which it opens."""
        assert place.contract.hours
        almanac, (rules, limits) = self._almanac, place.contract.hours
        first, week = almanac.span[0] - 1, self._formulation.roster.week
        spans = spans_by_date(rules, almanac.date(first), len(almanac.span) + 2)

        @cache
        def windows(weekday: int, *around: tuple) -> Windows:
            by_weekday = {(weekday + k) % WEEK_DAYS: own for k, own in enumerate(around, -1)}
            hours = tuple(common(by_weekday.get(d, ()), limits[d]) for d in range(WEEK_DAYS))
            return week.windows_on(replace(place, hours=hours, days=None), weekday)

        self._listed[node] = np.array([bool(spans[day - first]) for day in almanac.days.tolist()])
        is_open = np.zeros(len(almanac.days), bool)
        for day in almanac.span:
            weekday = int(almanac.weekdays[day])
            own = windows(weekday, *spans[day - first - 1 : day - first + 2])
            is_open[day] = bool(own)
            is_special = own != self.weekly[node][weekday] and (
                own or not isinstance(place, SiteRow)
            )
            if is_special and 0 <= day < almanac.num_days:
                self.special[day][node] = own
        return is_open

    def on(self, node: int, day: int) -> Windows:
        """When service may start on a day."""
        return self.special.get(day, {}).get(node, self.weekly[node][self._almanac.weekdays[day]])

    def usual_days(self, node: int, site: SiteRow) -> Days:
        """The days that a site's weekdays, weeks and patterns allow."""
        almanac, turns = self._almanac, site.turns
        allowed = np.array(list(map(bool, self.weekly[node])))
        if site.patterns:
            allowed &= np.isin(range(WEEK_DAYS), [day for own in site.patterns for day in own])
        days = allowed[almanac.weekdays]
        if turns and turns.origin is Origin.MONTH:
            days &= self._of_the_month(turns)
        elif turns:
            own = turns.days(range(WEEK_DAYS), turns.week_of(monday_of(almanac.first_day)))
            since_monday = almanac.days + almanac.first_day.weekday()
            days &= np.isin(since_monday % (turns.length * WEEK_DAYS), own)
        return days

    def open_days(self, node: int) -> Days:
        """The days on which a place opens if its hours are by date, and else all."""
        return self._by_rules.get(node, self._always)

    def days_instead_of(self, node: int, day: int) -> Days:
        """The days to which a place's hours by date let a visit slip from a day.

        A weekday that they never list will do, unless it is they that close the visit's own day.
        """
        listed, weekdays = self._listed.get(node, self._always), self._almanac.weekdays
        return listed | ~np.isin(weekdays, weekdays[listed]) if listed[day] else listed

    def rules(self, rules: FleetRules) -> tuple[DatedRules, Int[np.ndarray, " days"]]:
        """The rules on dates, and which of their weekdays each day of the plan is.

        Patterns and same days are left to prices and open days, and preferred crews to prices.
        """
        almanac, preferred = self._almanac, self._formulation.roster.preferred
        weekdays = almanac.weekdays[: almanac.num_days].copy()
        kinds: dict[tuple, int] = {(d, ()): d for d in range(WEEK_DAYS)}
        for day, hours in sorted(self.special.items()):
            weekdays[day] = kinds.setdefault((int(weekdays[day]), tuple(hours.items())), len(kinds))
        days = [d for d, _ in kinds]
        windows = [[own[d] for d in days] for own in self.weekly]
        for (_, special), kind in kinds.items():
            for v, own in special:
                windows[v][kind] = own
        personal = {crew_skill(crew.name) for crew in rules.crews}

        def loosened(node: Node) -> Node:
            needs = [n for n in node.needs if node.name not in preferred or n not in personal]
            is_plain = not (node.patterns or node.same_days or node.name in preferred)
            return node if is_plain else replace(node, patterns=None, same_days=False, needs=needs)

        shared: Mapping = {name: getattr(rules, name) for name in FleetRules.__dataclass_fields__}
        changed = {"nodes": tuple(map(loosened, rules.nodes)), "works": rules.works[:, days]}
        fields = {**shared, **changed, "pattern_days": len(days)}
        return DatedRules(**fields, by_weekday=tuple(map(tuple, windows))), weekdays
