"""Joins the options, the crew table and the site table into crews and the rules for each place."""

import os
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.limits import MAX_CREWS
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.crews import assignments
from ihrrp_jax.planner.crews.bases import depots_of, find_bases, keep_used
from ihrrp_jax.planner.crews.cargo import settle_cargo
from ihrrp_jax.planner.crews.cells import read_break, read_capacity
from ihrrp_jax.planner.crews.hours import common_week, timing_of
from ihrrp_jax.planner.crews.site_columns import SiteColumns
from ihrrp_jax.planner.crews.table import Break, CrewRow, CrewTable
from ihrrp_jax.planner.sites.date_ranges import DateRange
from ihrrp_jax.planner.sites.demands import read_option
from ihrrp_jax.planner.sites.header import unread_sheets_notices
from ihrrp_jax.planner.sites.loads import Amount
from ihrrp_jax.planner.sites.quantities import tidy
from ihrrp_jax.planner.sites.table import Kind, Reading, SiteTable
from ihrrp_jax.planner.working_week import WorkingWeek


@dataclass(frozen=True, kw_only=True)
class CrewOptions:
    """What the user asks of all crews, beyond their week. The first two fill empty cells."""

    capacity: tuple[Amount, ...] | None = None
    rest: Break | None = None
    same_crew: bool = False
    same_days: bool = False
    even: bool = False

    @classmethod
    def read(
        cls, *, capacity: str | float | None, break_: str | float | None, **flags: bool
    ) -> Self:
        """The options as a user types them."""
        return cls(
            capacity=None if capacity is None else read_option("capacity", capacity, read_capacity),
            rest=None if break_ is None else read_option("break_", break_, read_break),
            **{name: checks.flag(value, argument(name)) for name, value in flags.items()},
        )


@dataclass(frozen=True, kw_only=True)
class Roster:
    """The crews, and what they make of a site table.

    Attributes:
        table: The sites, and just those facilities that are used.
        week: One shift that spans all crews' hours and days.
        crews: Their times are in seconds from the start of that shift.
        absences: For each crew, the dates on which it is away.
        rules: For each of the table's places, the fields of its node that concern crews.
        load_names: The unit of each kind of load, if they have units.
        options: What the user asked of all crews.
        reading: How the crew table was read, if there is one.
    """

    table: SiteTable
    week: WorkingWeek
    crews: tuple[Crew, ...]
    absences: tuple[tuple[DateRange, ...], ...]
    rules: list[dict[str, Any]]
    load_names: tuple[str, ...]
    options: CrewOptions
    reading: Reading | None

    @property
    def needs_fleet(self) -> bool:
        """Whether alike crews at one depot, as `Shifts` has them, fall short."""
        has_breaks = any(crew.break_length for crew in self.crews)
        asks_more = has_breaks or self.options.even or any(self.rules)
        return bool(self.reading or self.table.facilities or asks_more)


def make_roster(
    table: SiteTable, week: WorkingWeek, options: CrewOptions, fleet: CrewTable | None = None
) -> Roster:
    """The crews of `fleet`, or else the week's alike ones at each depot."""
    table = replace(table, reading=deepcopy(table.reading))  # The caller may use its table again.
    if fleet is None:
        checks.whole(week.crews * len(depots_of(table)), "The number of crews", high=MAX_CREWS)
        columns = SiteColumns(table)
        rows, own_crew = assignments.alike_crews(columns, week.crews)
    else:
        _join_accounts(table.reading, fleet, week)
        table, rows = find_bases(table, fleet)
        columns = SiteColumns(table)
        own_crew = assignments.own_crews(columns, rows)
    rows = [_filled(row, options) for row in rows]
    needs, cargo = assignments.skills_needed(columns, rows), settle_cargo(columns, rows)
    has_tips = any(Kind.UNLOAD in place.kind for place in (table.depot, *table.facilities))
    if any(row.hourly_cost for row in rows):
        free = [row.name for row in rows if row.hourly_cost is None]
        columns.notice("The cost per hour is taken as 0 for", free)
    table = keep_used(columns.without_faults(), rows, has_loads=cargo is not None)
    tips = {place.name for place in (table.depot, *table.facilities) if Kind.UNLOAD in place.kind}
    whole, spellings, crews = common_week(rows, week), assignments.spellings(rows), []
    for c, row in enumerate(rows):
        assert row.start is not None
        skills = [spellings[tidy(skill)] for skill in row.skills or ()]
        must_unload = has_tips if row.returns_empty is None else row.returns_empty
        crews.append(
            Crew(
                row.name,
                start=row.start,
                end=None if row.end == row.start else row.end,
                capacity=cargo.capacities[c] if cargo else (),
                returns_empty=must_unload and bool(tips) and row.end not in tips,
                skills=skills
                + [assignments.crew_skill(row.name)] * (row.name in own_crew.values()),
                **timing_of(row, week, whole.start_seconds, table.reading.notices),
                **_costs_of(row),
            )
        )
    rules: dict[str, dict[str, Any]] = {name: {"unload": True} for name in tips}
    for site in table.sites:
        own = [assignments.crew_skill(own_crew[site.line])] if site.line in own_crew else []
        fields = {
            "needs": [*needs.get(site.line, ()), *own],
            "same_days": options.same_days,
            "same_crew": options.same_crew and len(crews) > 1,
            **(cargo.loads[site.line] if cargo else {}),
        }
        rules[site.name] = {key: value for key, value in fields.items() if value}
    return Roster(
        table=table,
        week=whole,
        crews=tuple(crews),
        absences=tuple(row.away or () for row in rows),
        rules=[rules.get(place.name, {}) for place in table.places],
        load_names=cargo.units if cargo and all(cargo.units) else (),
        options=options,
        reading=None if fleet is None else fleet.reading,
    )


def _filled(row: CrewRow, options: CrewOptions) -> CrewRow:
    capacity = options.capacity if row.capacity is None else row.capacity
    rest = row.rest or options.rest
    if rest and rest.window is None and options.rest:
        rest = rest._replace(window=options.rest.window)
    return replace(row, capacity=capacity, rest=rest)


def _costs_of(row: CrewRow) -> dict[str, Any]:
    hourly = row.hourly_cost or 0
    return {
        "route_cost": row.route_cost or 0,
        "time_cost": hourly / HOUR,
        "regular": row.regular_seconds,
        "overtime_cost": ((row.overtime_cost or hourly) - hourly) / HOUR,
    }


def _join_accounts(sites: Reading, fleet: CrewTable, week: WorkingWeek) -> None:
    """Add the crew table's notices to the sites', and count its sheet as read."""
    crews = fleet.reading
    if crews.sheet and os.path.realpath(crews.path) == os.path.realpath(sites.path):
        if crews.sheet == sites.sheet:
            raise InputError(
                f"{sites.path}: the sheet {quote(crews.sheet)} cannot hold both the sites and the "
                f"crews. Name the sites' sheet with {argument('sheet', ...)}."
            )
        stale = unread_sheets_notices(sites.other_sheets)
        sites.other_sheets = [sheet for sheet in sites.other_sheets if sheet != crews.sheet]
        kept = [notice for notice in sites.notices if notice not in stale]
        sites.notices = unread_sheets_notices(sites.other_sheets) + kept
    sites.notices += [f"Crews: {notice}" for notice in crews.notices]
    sites.caveats += [f"Crews: {caveat}" for caveat in crews.caveats]
    if week.crews not in (defaults.CREWS, len(fleet.crews)):
        sites.notices.append(
            f"{argument('crews', week.crews)} is not used, as there is a crew table."
        )
