"""All that a user can set for a plan. The keywords, the flags and their help are made from it.

To add a setting, add its field. This module loads with every command, so it names the readers of
its values and does not import them.
"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date, timedelta
from enum import StrEnum
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.limits import DEFAULT_SECONDS, MAX_CREWS
from ihrrp_jax.planner.clock import DateRange, next_monday

if TYPE_CHECKING:
    from ihrrp_jax.planner.cells.frequency import Frequency
    from ihrrp_jax.planner.cells.hours import BreakRule, TypedTime
    from ihrrp_jax.planner.cells.loads import Amount
    from ihrrp_jax.planner.cells.numbers import Rate
    from ihrrp_jax.planner.cells.weekly_hours import WeeklyHours

MOST_DAYS = 1_830  # Of a plan with an end.
DRIVING_COST = 30.0
_EXCLUSIVE = (
    *(("crs", "plane_unit"), ("roads", "matrix"), ("nominatim", "photon")),
    *(("keep", "current"), ("start", "keep"), ("start", "current")),
)


class Topic(StrEnum):
    """What a setting is about."""

    DATES = "Dates and earlier plans"
    CELLS = "For absent columns and empty cells"
    CREWS = "Crews"
    TRAVEL = "Travel"
    TABLE = "Reading the table"
    SEARCH = "The search"


class Setting(NamedTuple):
    """How a setting is typed and read. One whose default is False is a switch."""

    topic: Topic
    form: str | None  # What stands for its value in the help.
    help: str
    default: Any = None  # As a user would type it.
    reader: str | None = None  # A function in `cells`, which gets the value as text.
    needs: tuple[str, ...] = ()  # Settings whose values the reader gets after that.
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None  # Of a number. Whole limits ask for a whole one.
    repeats: bool = False
    is_input: bool = False  # It names a file that no output may replace.


def _setting(*about: Any, **details: Any) -> Any:
    return field(metadata={"setting": Setting(*about, **details)})


_dates, _cells, _crews, _travel, _table, _search = (partial(_setting, topic) for topic in Topic)
_A_DAY = {"reader": "dates:read_day", "needs": ("date_order", "today")}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings, read and checked. `given` has those that the user gave, as they were typed."""

    given: Mapping[str, Any]

    # fmt: off
    first_day: date = _dates("DATE", "The first day. Without it: next Monday.", **_A_DAY)
    until: date | None = _dates(
        "DATE", "The last day. Without it the cycle repeats for ever.", **_A_DAY)
    today: date = _dates(
        "DATE", "The day of planning. Without it: the machine's date.",
        reader="dates:read_day", needs=("date_order",))
    holidays: str | None = _dates(
        "CODE", "Close a country's or region's holidays: US, DE-BY, DE-BY+catholic.")
    closed: tuple[DateRange, ...] = _dates(
        "DATE[..DATE]", "Further closed days.",
        reader="dates:read_date_ranges", needs=("date_order",), repeats=True)
    months: str = _dates(
        None, "What 'monthly' is: at most four weeks apart, or once in each calendar month.",
        "4-weeks", choices=("4-weeks", "calendar"))
    slip: bool = _dates(
        None, "A visit whose fixed day is closed takes the next working day.", False)
    timezone: str | None = _dates(
        "NAME", "Of the calendar, such as Europe/Berlin. Without it: that of the sites.",
        reader="zones:read_zone")
    keep: Any = _dates("PLAN.json", "An earlier plan, whose days and crews stay wherever they can.")
    visits: Any = _dates("LOG", "A table of the visits that were made: site, date.", is_input=True)
    current: Any = _dates(
        "ROTA", "The rota that is driven today, to start from and compare with.", is_input=True)

    every: Frequency | None = _cells(
        "T", "The period: 7, 10d, '2 weeks', 'twice a week'.",
        reader="frequency:read_frequency", needs=("every_unit",))
    service: int | None = _cells(
        "T", "A visit's length: 15, 1h30. Without it: 5 min.", reader="durations:read_service")
    pay: Rate | None = _cells(
        "AMOUNT", "What a visit pays after a full period.", reader="numbers:read_pay")
    late: Rate | None = _cells(
        "AMOUNT", "The fee for each day late.", reader="numbers:read_late_fee")
    days: WeeklyHours | None = _cells(
        "DAYS", "When sites take visits: 'Mon-Wed, Fri'.", reader="weekly_hours:read_any_days")
    opens: TypedTime | None = _cells("TIME", "When sites open.", reader="hours:read_end")
    closes: TypedTime | None = _cells("TIME", "When sites close.", reader="hours:read_end")
    last_visit: date | None = _cells(
        "DATE", "The date of the last visit.", reader="dates:read_date", needs=("date_order",))

    crews: int = _crews("N", "Crews at each depot, on each working day.", 1, limits=(1, MAX_CREWS))
    shift: int = _crews(
        "T", "The longest shift, such as 7h30. A number is hours.", "8h", "durations:read_shift")
    workdays: tuple[int, ...] = _crews(
        "DAYS", "When crews work.", "Mon-Fri", "weekdays:read_weekdays")
    day_start: int = _crews("TIME", "When shifts start.", "08:00", "hours:read_clock")
    fleet: Any = _crews(
        "CREWS", "A table of crews: a file, or a sheet beside the sites ('none' ignores that). The "
        "other settings for crews fill its empty cells.", is_input=True)
    capacity: tuple[Amount, ...] | None = _crews(
        "N", "What a vehicle holds: 40, '800 kg', '1.2 t, 6 m3'.", reader="loads:read_capacity")
    break_: BreakRule | None = _crews(
        "T@FROM-TO", "A break and when it starts: 30min@11:30-13:00.", reader="hours:read_break")
    same_crew: bool = _crews(None, "One crew makes all of a site's visits.", False)
    same_days: bool = _crews(None, "Each site keeps its weekdays.", False)
    even: bool = _crews(None, "Spread the work over days and crews, for some more driving.", False)

    roads: Any = _travel(
        "EXTRACT|URL", "Real roads: an .osm.pbf map, or your OSRM server.", is_input=True)
    profile: str | None = _travel(
        None, "How crews move on those. Without it: car.", choices=("car", "bike", "foot"))
    avoid: Any = _travel("KINDS", "Keep off any of ferries,tolls,motorways.", repeats=True)
    speed: float = _travel("KMH", "For estimated times.", 30.0, limits=(0.1, 1e3))
    detour: float = _travel(
        "FACTOR", "How much longer roads are than straight lines.", 1.3, limits=(1.0, 10.0))
    matrix: Any = _travel(
        "FILE", "Real times: a table with names on both axes, or a reply of OSRM or Valhalla.",
        is_input=True)
    matrix_unit: str | None = _travel(
        "s|min|h", "Of a matrix with names. Without it: min.", reader="durations:read_unit")
    driving_cost: float | None = _travel(
        "AMOUNT", f"Per hour, if sites pay or crews cost. Without it: {DRIVING_COST:g}.",
        limits=(0.0, 1e9))

    depot: Any = _table(
        "NAME|LAT,LON", "A row, a position or an address. Without it: the row named depot, or "
        "the centre.")
    columns: Any = _table(
        "ROLE=HEADER", "The header for a role. An empty one turns the role off.", repeats=True)
    show: Any = _table(
        "HEADER", "A further column for the crews, beside address, phone and notes.", repeats=True)
    sheet: str | None = _table("NAME", "The sheet of a workbook. Without it: the first with sites.")
    encoding: str | None = _table("NAME", "Of a text file, if the guess is wrong: cp1250.")
    date_order: str | None = _table(None, "For dates such as 03/04/2025.", choices=("dmy", "mdy"))
    every_unit: str | None = _table(
        "UNIT", "Of bare periods: days, weeks, months, per-week, per-month or per-year.",
        choices=("days", "weeks", "months", "per-week", "per-month", "per-year"))
    crs: Any = _table("EPSG:N", "The map grid that positions are on, if the file does not say.")
    plane_unit: str | None = _table(
        None, "x and y are on a plane, in this unit.", choices=("km", "m", "mi", "ft"))
    nominatim: str | None = _table("URL", "Your Nominatim server, to look addresses up.")
    photon: str | None = _table("URL", "Your Photon server, for the same.")
    skip_bad_rows: bool = _table(None, "Leave out rows that cannot be used.", False)
    skip_hidden_rows: bool = _table(None, "Leave out rows that a filter hides.", False)
    allow_far: bool = _table(None, "Accept positions far from the others, or from a road.", False)

    time_limit: float | None = _search(
        "S", f"Seconds to spend. Without it and a number of iterations: {DEFAULT_SECONDS:g}.",
        limits=(0.0, 1e15))
    iterations: int | None = _search(
        "N", "Stop after N iterations; the same seed then repeats the result.", limits=(0, 2**62))
    seed: Any = _search("N", "Seed of the random numbers.", 0)
    start: Any = _search("PLAN.json", "An earlier plan to start from; the result is no worse.")
    # fmt: on

    @classmethod
    def read(cls, **typed: Any) -> Settings:
        """The settings as a user types them. None stands for the default."""
        if unknown := sorted(typed.keys() - SETTINGS.keys()):
            raise TypeError(
                f"There is no setting {unknown[0]}.{did_you_mean(unknown[0], SETTINGS)}"
            )
        given = {name: value for name, value in typed.items() if value is not None}
        for first, second in _EXCLUSIVE:
            if first in given and second in given:
                raise InputError(
                    f"Give {argument(first, ...)} or {argument(second, ...)}, not both."
                )
        given_or_today, values = {"today": date.today()} | given, dict[str, Any]()
        for name, setting in sorted(SETTINGS.items(), key=lambda each: len(each[1].needs)):
            values[name] = _value(name, given_or_today.get(name, setting.default), values)
        first_day = values["first_day"] = values["first_day"] or next_monday(values["today"])
        last_day = first_day + timedelta(days=MOST_DAYS - 1)
        if values["until"] and not first_day <= values["until"] <= last_day:
            raise InputError(
                f"{argument('until')} is {values['until']}. Give a date from the first day, "
                f"{first_day}, to {last_day}."
            )
        return cls(given=given, **values)


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(Settings)[1:]}
OF_THE_TABLE = [name for name, each in SETTINGS.items() if each.topic in (Topic.CELLS, Topic.TABLE)]


def _value(name: str, value: Any, others: Mapping[str, Any]) -> Any:
    from ihrrp_jax.model import checks
    from ihrrp_jax.planner.cells.text import LONGEST_CELL, NO, Unreadable

    setting, place = SETTINGS[name], argument(name)

    def read(each: Any) -> Any:
        reader = resolve_name(f"ihrrp_jax.planner.cells.{setting.reader}")
        try:
            text = str(each) if setting.repeats else str(each)[:LONGEST_CELL]
            return reader(text, *(others[need] for need in setting.needs))
        except Unreadable as cure:
            raise InputError(f"{place} is {quote(each)}. {cure}") from None

    if setting.repeats and setting.reader:
        listed = [value] if isinstance(value, str | date) else value
        listed = listed if isinstance(listed, Iterable) else listed or ()
        return tuple(part for each in listed for part in read(each))
    if value is None:
        return None
    if setting.default is False:
        return bool(value) and str(value).lower() not in NO
    if setting.limits:
        check: Any = checks.whole if isinstance(setting.limits[0], int) else checks.number
        return check(value, place, low=setting.limits[0], high=setting.limits[1])
    if setting.choices and re.sub("[ _]", "-", str(value)) not in setting.choices:
        raise InputError(f"{place} is {quote(value)}. Give one of {', '.join(setting.choices)}.")
    if setting.choices:
        return re.sub("[ _]", "-", value)
    return read(value) if setting.reader else value


def takes_settings(names: Collection[str]) -> Callable[[Any], Any]:
    """Has a function's signature and docstring show these settings in place of `**settings`."""

    def decorate(function: Any) -> Any:
        *own, rest = (signature := inspect.signature(function)).parameters.values()
        own += [inspect.Parameter(n, rest.KEYWORD_ONLY, default=SETTINGS[n].default) for n in names]
        function.__signature__ = signature.replace(parameters=own)
        lines = "\n".join(f"{name}: {SETTINGS[name].help}" for name in names)
        function.__doc__ = re.sub(
            r"( *)\*\*settings:.*", lambda m: textwrap.indent(lines, m[1]), function.__doc__ or ""
        )
        return function

    return decorate
