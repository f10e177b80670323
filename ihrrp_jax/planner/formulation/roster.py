"""Joins the settings and the two tables into crews, their bases, and the rules for each place."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.limits import MAX_CREWS
from ihrrp_jax.planner.cells.coordinates import read_geometry, read_pair
from ihrrp_jax.planner.cells.text import Unreadable, key_of, tidy
from ihrrp_jax.planner.clock import HOUR, DateRange
from ihrrp_jax.planner.formulation.assignments import (
    SiteColumns,
    alike_crews,
    crew_skill,
    own_crews,
    skills_needed,
    spellings,
)
from ihrrp_jax.planner.formulation.cargo import settle_cargo
from ihrrp_jax.planner.formulation.week import WorkingWeek, common_week, timing_of
from ihrrp_jax.planner.inputs.crews.reader import CrewRow, CrewTable
from ihrrp_jax.planner.inputs.reading import Reading
from ihrrp_jax.planner.inputs.rows import row_named, with_suffixes
from ihrrp_jax.planner.inputs.sites.facilities import DEPOT, base_at
from ihrrp_jax.planner.inputs.sites.places import Facility, Kind, SiteTable
from ihrrp_jax.planner.inputs.sites.synonyms import CREW_SHEETS
from ihrrp_jax.planner.notices import Caveat, Note, Option
from ihrrp_jax.planner.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Roster:
    """The crews, and what they make of a site table."""

    table: SiteTable  # With just those facilities that are used.
    week: WorkingWeek
    crews: tuple[Crew, ...]  # Their times are in seconds from the start of the week's shift.
    absences: tuple[tuple[DateRange, ...], ...]
    rules: list[dict[str, Any]]  # For each place, the fields of its node that concern crews.
    load_names: tuple[str, ...]
    reading: Reading | None  # Of the crew table.
    preferred: frozenset[str] = frozenset()  # The sites whose own crew is only preferred.

    @property
    def needs_fleet(self) -> bool:
        """Whether alike crews at one depot, as `Shifts` has them, fall short."""
        has_breaks = any(crew.break_length for crew in self.crews)
        return bool(self.reading or self.table.facilities or has_breaks or any(self.rules))


def make_roster(table: SiteTable, settings: Settings, fleet: CrewTable | None = None) -> Roster:
    """The crews of `fleet`, or else alike ones at each depot."""
    table = replace(table, reading=deepcopy(table.reading))  # The caller may use its table again.
    if fleet is None:
        checks.whole(settings.crews * len(table.depots), "The number of crews", high=MAX_CREWS)
        for sheet in table.reading.other_sheets if settings.fleet is None else ():
            if key_of(sheet) in CREW_SHEETS | {"staff", "personal", "personnel"}:
                table.reading.note(Caveat.UNUSED_SHEET, sheet=sheet, option=Option("fleet", sheet))
        columns = SiteColumns(table)
        rows, own_crew = alike_crews(columns, settings.crews)
    else:
        _join_accounts(table.reading, fleet, settings)
        table, rows = _find_bases(table, fleet)
        columns = SiteColumns(table)
        own_crew = own_crews(columns, rows)
    rows = [_filled(row, settings) for row in rows]
    needs, cargo = skills_needed(columns, rows), settle_cargo(columns, rows)
    has_tips = bool(table.tips)
    if any(row.hourly_cost for row in rows):
        columns.note(Note.NO_WAGE, names=[row.name for row in rows if row.hourly_cost is None])
    table = _keep_used(columns.without_faults(), rows, has_loads=cargo is not None)
    tips = {place.name for place in table.tips}
    week, spelt, crews = common_week(rows, settings), spellings(rows), []
    for c, row in enumerate(rows):
        assert row.start is not None
        skills = [spelt[tidy(skill)] for skill in row.skills or ()]
        must_unload = has_tips if row.returns_empty is None else row.returns_empty
        crews.append(
            Crew(
                row.name,
                start=row.start,
                end=None if row.end == row.start else row.end,
                capacity=cargo.capacities[c] if cargo else (),
                returns_empty=must_unload and bool(tips) and row.end not in tips,
                skills=skills + [crew_skill(row.name)] * (row.name in own_crew.values()),
                max_stops=row.max_stops,
                max_driving=row.max_driving_seconds,
                max_distance=row.max_metres,
                **timing_of(row, settings, week.start_seconds, table.reading),
                **_costs_of(row),
            )
        )
    rules: dict[str, dict[str, Any]] = {name: {"unload": True} for name in tips}
    for site in table.sites:
        own = [crew_skill(own_crew[site.line])] if site.line in own_crew else []
        fields = {
            "needs": [*needs.get(site.line, ()), *own],
            "same_days": settings.same_days,
            "same_crew": settings.same_crew and len(crews) > 1,
            **(cargo.loads[site.line] if cargo else {}),
        }
        rules[site.name] = {key: value for key, value in fields.items() if value}
    return Roster(
        table=table,
        week=week,
        crews=tuple(crews),
        absences=tuple(row.away or () for row in rows),
        rules=[rules.get(place.name, {}) for place in table.places],
        load_names=cargo.units if cargo and all(cargo.units) else (),
        reading=None if fleet is None else fleet.reading,
        preferred=frozenset(site.name for site in table.sites if site.line in columns.preferring),
    )


def _filled(row: CrewRow, settings: Settings) -> CrewRow:
    capacity = settings.capacity if row.capacity is None else row.capacity
    rest = row.rest or settings.break_
    if rest and rest.window is None and settings.break_:
        rest = rest._replace(window=settings.break_.window)
    return replace(row, capacity=capacity, rest=rest)


def _costs_of(row: CrewRow) -> dict[str, Any]:
    hourly = row.hourly_cost or 0
    return {
        "route_cost": row.route_cost or 0,
        "time_cost": hourly / HOUR,
        "regular": row.regular_seconds,
        "overtime_cost": ((row.overtime_cost or hourly) - hourly) / HOUR,
    }


def _join_accounts(sites: Reading, fleet: CrewTable, settings: Settings) -> None:
    """Add the crew table's notices to the sites', and count its sheet as read."""
    crews = fleet.reading
    if crews.sheet and (crews.file or crews.path) == (sites.file or sites.path):
        if crews.sheet == sites.sheet:
            raise InputError(
                f"{sites.path}: the sheet {quote(crews.sheet)} cannot hold both the sites and the "
                f"crews. Name the sites' sheet with {argument('sheet', ...)}."
            )
        sites.other_sheets = [sheet for sheet in sites.other_sheets if sheet != crews.sheet]
        sites.withdraw(Note.SHEETS_NOT_READ)
        sites.note(Note.SHEETS_NOT_READ, names=sites.other_sheets)
    sites.findings += crews.findings
    if settings.crews not in (1, len(fleet.crews)):
        option = Option("crews", settings.crews)
        sites.note(Note.UNUSED_SETTING, option=option, why="there is a crew table")


def _find_bases(table: SiteTable, fleet: CrewTable) -> tuple[SiteTable, list[CrewRow]]:
    """The table with a place for each base given by position, and the crews with places' names."""
    crews, faults = [], dict[int, list[str]]()
    for crew in fleet.crews:
        names = {}
        for role, text in (("start", crew.start), ("end", crew.end)):
            try:
                if text is not None:
                    table, names[role] = _base(table, text, f"{crew.name} {role}")
            except Unreadable as cure:
                fault = f"{fleet.columns[role]} is {quote(text)}, which {cure}"
                faults.setdefault(crew.line, []).append(fault)
        start = names.get("start", table.depot.name)
        crews.append(replace(crew, start=start, end=names.get("end", start)))
    with located(f"{fleet.reading.where}: "):
        fleet.reading.report_faults(faults, {crew.line: crew.name for crew in crews})
    return table, crews


def _base(table: SiteTable, text: str, new_name: str) -> tuple[SiteTable, str]:
    known = [table.depot, *table.facilities]
    if (i := row_named([place.name for place in known], text)) is not None:
        return table, known[i].name
    names = [place.name for place in table.places]
    if row_named(names, text) is not None:
        raise Unreadable("is a site. Mark its row as depot in a column 'kind'.")
    point = read_geometry(text)
    if (pair := point[::-1] if point and table.is_planar else point or read_pair(text)) is None:
        hint = " For a time of day, call the column 'from' or 'to'." if text.isdecimal() else ""
        raise Unreadable(
            f"names no row of the sites.{did_you_mean(text, names)} Give a row's name, or a "
            f"position as LAT,LON.{hint}"
        )
    position = base_at(pair[::-1] if point and abs(pair[0]) > 360 and table.crs else pair, table)
    if same := [place for place in known if place.position == position]:
        return table, same[0].name
    base = Facility(name=with_suffixes([*names, new_name])[-1], position=position, kind=Kind.NONE)
    return replace(table, facilities=(*table.facilities, base)), base.name


def _keep_used(table: SiteTable, crews: Sequence[CrewRow], *, has_loads: bool) -> SiteTable:
    """The table with only the facilities that serve a purpose, each marked if vans unload there.

    Vans unload at the table's places for that; without any, at its depots; or else at the bases.
    """
    reading, bases = table.reading, {name for crew in crews for name in (crew.start, crew.end)}
    places = [table.depot, *table.facilities]
    if table.is_depot_guessed and table.depot.name not in bases:
        del places[0], reading.used[DEPOT]
        reading.withdraw(Note.NO_DEPOT)
        table = replace(table, is_depot_guessed=False)
    tips = {place.name for place in table.tips}
    depots = {place.name for place in places if Kind.DEPOT in place.kind}
    unloading = (tips or depots or bases) if has_loads else set()
    kept = []
    for place in places:
        if place.name in unloading:
            kept.append(replace(place, kind=place.kind | Kind.UNLOAD))
        elif place.name in bases:  # A mere base has no hours and no service.
            base = Facility(name=place.name, position=place.position, details=place.details)
            kept.append(replace(base, row=place.row, kind=place.kind & ~Kind.UNLOAD))
        else:
            code = Note.UNUSED_TIP if place.name in tips else Note.UNUSED_BASE
            reading.note(code, line=place.line or None, name=place.name)
    first = next(place for place in kept if place.name in bases)
    # Those without a row come last, where a matrix of travel times does not reach.
    others = sorted((each for each in kept if each is not first), key=lambda each: each.row is None)
    return replace(table, depot=first, facilities=tuple(others))
