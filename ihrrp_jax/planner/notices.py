"""What a plan has to tell about its input. A notice is data, and its sentence is made last.

In a sentence below, `{x}` is a fact, `{x:q}` quotes it, `{x:some}` and `{x:all}` list names, and
`{$x}` names a setting as the reader would type it.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from string import Formatter
from typing import Any, NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import quote


class Option(NamedTuple):
    """A setting with a value, as a fact of a notice."""

    name: str
    value: object = ...

    def __str__(self) -> str:
        return argument(self.name, self.value)


@dataclass(frozen=True)
class Notice:
    """A code with its facts, and the place that it is about."""

    code: "Code"
    facts: Mapping[str, Any]
    table: str | None = None  # "sites", "crews", "log", "rota" or "matrix".
    line: int | None = None
    column: str | None = None  # Its header.

    @property
    def is_caveat(self) -> bool:
        """Whether it names a rule that the plan may not keep."""
        return isinstance(self.code, Caveat)

    @property
    def setting(self) -> str | None:
        """The setting that it suggests."""
        options = [fact.name for fact in self.facts.values() if isinstance(fact, Option)]
        return next(iter(options + re.findall(r"\{\$(\w+)", self.code.value)), None)

    def __str__(self) -> str:
        lead = "Crews: " * (self.table == "crews")
        return lead + _Sentences().format(self.code.value, **self.facts)

    def as_data(self) -> dict[str, Any]:
        """All but its facts, for JSON."""
        kind = {"code": self.code.name.lower(), "severity": type(self.code).__name__.lower()}
        place = {key: getattr(self, key) for key in ("table", "line", "column", "setting")}
        return kind | place | {"text": str(self)}


class _Sentences(Formatter):
    def get_value(self, key: Any, args: Any, facts: Mapping[str, Any]) -> Any:
        return Option(key[1:]) if key.startswith("$") else facts[key]

    def format_field(self, value: Any, spec: str) -> str:
        ways: dict[str, Any] = {"q": quote, "some": partial(listing, most=1), "all": listing}
        return ways[spec](value) if spec in ways else format(value, spec)


def some(texts: Sequence[str], most: int = 100, between: str = ", ") -> str:
    """Some texts, and how many more there are."""
    return between.join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)


def listing(names: Sequence[str], most: int = 100) -> str:
    """The same for names, which are quoted."""
    return some(list(map(quote, names)), most)


class Code(Enum):
    """A kind of notice. Calling it with its facts makes one."""

    def __call__(self, **facts: Any) -> Notice:
        """A notice that has no place."""
        return Notice(self, facts)

    def naming(self, names: Iterable[str], **facts: Any) -> list[Notice]:
        """A notice about some sites or crews, if there are any."""
        return [self(names=names, **facts)] if (names := list(names)) else []


class Caveat(Code):
    """A rule that the tables seem to hold and the plan may not keep. It qualifies the verdict."""

    UNUSED_RULE = "{column} looks like {kind} and was not used{cure}."
    UNUSED_RULES = "{columns} look like {kind} and were not used."
    USABLE_RULE = "{column} looks like {kind} and was not used; {option} uses it."
    UNCALCULATED = "{column} was not read, as its formulas have no stored value."
    UNREAD_CELLS = "{column} was not understood, and is not used, for {names:all}. {example}"
    NO_TOWN = (
        "No town or postcode was read for {names:all}, so the street may be a namesake in another "
        "town. Check the positions. If a column holds the towns, give {option}."
    )
    NOT_FOR_DEPOTS = (
        "{column} is not kept for {names:all}. A depot is open whenever a crew works, so give the "
        "crews its days and hours."
    )
    UNUSED_SHEET = "The sheet {sheet:q} looks like crews and was not used; {option} uses it."
    RECURRENCE_TIMES = (
        "The time of day in the rule of recurrence is not kept for {names:all}. Give it in a "
        "column 'hours'."
    )
    SEASONS = "Other hours in school holidays are not kept for {names:all}."
    PRIORITY_UNUSED = (
        "Priorities are not used, as pay and late fees decide who waits. Raise a site's late fee."
    )
    NO_SKILLS = (
        "{column} is not used, so any crew may visit any site. Give {$fleet} a crew table with a "
        "column 'skills'."
    )
    UNKNOWN_CREWS = "{column} names none of the crews, so any crew may visit any site."
    TOO_FEW_CREWS = (
        "{column} names {named:,} crews and the plan has {count:,}, so it is not used. To keep "
        "each site with its own, give {option}."
    )
    NO_CAPACITY = (
        "The loads in {column} are not used, so a route may take any amount. Give {$capacity}, or "
        "a crew table with a column 'capacity'."
    )
    NO_SUCH_CAPACITY = "No capacity is in {unit}, so a route may take any amount of {column}."
    APPOINTMENT_NOT_KEPT = (
        "The appointment of {name:q} on {day} is not kept: the day is closed or against its rules, "
        "or no crew can make it. Agree on another."
    )
    CHANGING_WEEKDAYS = "Visits do not keep to the same weekdays for {names:all}."
    OVERFLOW = (
        "More has built up than any vehicle holds at {names:all}. One full load is planned; the "
        "rest needs a trip of its own."
    )
    FERRY = (
        "The plan takes {ferry}, for {names:all}. Its timetable, season and waiting time are not "
        "known, so only the crossing is counted. Check them, or give {option}."
    )
    NO_STOPPING = (
        "The server puts these stops on a motorway or in a tunnel, so their times may be far off: "
        "{names:all}. Move each position to the street where the crew parks, or give {$roads} a "
        "map file."
    )
    ESTIMATED_KM = (
        "The travel times come without distances for some or all moves, so 'max km' is kept by "
        "straight lines × {detour:g} for {names:all}. Real routes may be longer. {$roads} with a "
        "map file gives real distances."
    )
    STRAIGHT_LEGS = (
        "Some legs are drawn straight, have no distance and were not checked for ferries; their "
        "times are real. {why}"
    )
    INSISTED = "A rule is broken by hand. {faults}"
    SURPRISES = "Crews have reported visits that went otherwise: {names}. Replan to allow for them."
    PAST_AS_PLANNED = (
        "The days before {day} are shown as they were planned, and the verdict is not about them. "
        "The project's report says what was done."
    )
    BROKEN_RULE = "The plan breaks a rule, by a fault of this program. Change it by hand: {faults}"


class Note(Code):
    """Something that was assumed, changed or left out."""

    # The file.
    LINES_LEFT_OUT = "Lines are no sites, so {features} left out."
    TAKEN_AT_THE_MIDDLE = "A site needs one position, so {features} taken at the middle."
    LINKS_NOT_FOLLOWED = "Its links to other files are not followed. Export the data itself."
    PARTS_NOT_READ = "Its {parts} are not read."
    SHEETS_NOT_READ = "Sheets not read: {names:all}. {$sheet} picks another."
    # Rows.
    HIDDEN_ROWS = (
        "Hidden rows ({count:,}) are planned too, such as {row}. To leave them out, {cure}."
    )
    HIDDEN_ROWS_LEFT_OUT = "Hidden rows ({count:,}) are left out, such as {row}."
    ASIDES = "Skipped as a total, a comment or a header: {rows}."
    BAD_ROW = "Left out {row}, {name:q}: {fault}"
    INACTIVE = "Left out, as {column} says that they get no visits now: {names:all}."
    UNNAMED_ROWS = "Rows without a name ({count:,}) are named by their place, as in {name:q}."
    REPEATED_NAMES = "Names that repeat ({count:,}) got a suffix, as in {name:q}."
    # Positions and bases.
    POSITION_IN_TITLE = (
        "The position on {row}, above the header, is not read. If it is the depot's, give it with "
        "{$depot}."
    )
    UNNAMED_GRID = (
        "The positions look like a map grid and are taken as {unit} on the ground, which on Web "
        "Mercator makes every way too long. Name the grid, as in {option}, for true distances and "
        "a map."
    )
    OUTSIDE_THE_GRID = (
        "The positions lie outside the area of {grid}: the first is at latitude {lat:.2f}, "
        "longitude {lon:.2f}. Check {$crs}."
    )
    SWAPPED = (
        "Latitude and longitude look swapped, as no latitude is beyond 90. They were changed round."
    )
    AT_SEA = (
        "Latitude and longitude look swapped: latitude {lat:.2f}, longitude {lon:.2f} is open sea "
        "or ice. If they are, {cure}."
    )
    STRAY = "Check {row}, {name:q}: {fault} It is planned so."
    MORE_STRAYS = "So far from all others are {count:,} more rows."
    NO_DEPOT = (
        "No depot was given, so routes start at {where}, {position}. Give {$depot}, or add a row "
        "named depot."
    )
    BASE_NOT_VISITED = (
        "{name:q} is a crew's base, so it gets no visits. To have it visited, give it a second row "
        "under another name."
    )
    DEPOT_VISITED = (
        "{name:q} has a period, so it is a site although {column} says {text:q}. If it gets no "
        "visits, empty its period."
    )
    UNUSED_BASE = "{name:q} is not used, as no crew starts there."
    UNUSED_TIP = "{name:q} is not used, as there are no loads within a capacity."
    # Hours, periods and money.
    AM_OR_PM = "Morning or afternoon is guessed in {cases}. To be sure, add am or pm."
    OVERNIGHT = "Hours run overnight in {cases}. If that is wrong, write 17:00 or 5 pm."
    MIDNIGHT_TO_MIDNIGHT = (
        "A weekday from 0:00 to 0:00 is taken as closed. For a whole day, write 24h."
    )
    TIMETABLE = "Each visit is kept between {first} and {last}. To plan new times, give {option}."
    ONE_OFF = "With a date and no period, only one visit is planned for {names:all}."
    LONGER_SERVICE = "The longer of two lengths of service is taken in {cases}."
    SHORT_HOURS = "Hours that are shorter than the service are not used, for {names:some}."
    PAY_CONVERTED = "Pay is converted to one visit in {cases}."
    FEE_CONVERTED = "The late fee is converted to one day in {cases}."
    NO_PAY = "Pay is taken as 0 (see {$pay}) for {names:some}."
    NO_FEE = (
        "With no late fee (see {$late}), a visit is made only if it pays for its driving, for "
        "{names:some}."
    )
    PATTERN_OVER_PERIOD = (
        "A pattern holds in every week, so the period is shorter than given for {names:some}."
    )
    YEAR_WEEKS = (
        "Odd and even weeks alternate, also after a year of 53 weeks, for {names:some}. The week "
        "of {monday} counts as week {week}."
    )
    PLAN_WEEKS = (
        "Numbered weeks are kept for {names:some}. The week of {monday} counts as week {week}."
    )
    # Crews and loads.
    UNUSED_SETTING = "{option} is not used, as {why}."
    UNKNOWN_SKILL = "No crew has the skill {skill:q}.{hint}"
    NO_BREAK = (
        "{name:q} takes no break, as it is never out both before and after {time}, when the break "
        "would start at the latest."
    )
    NO_WAGE = "The cost per hour is taken as 0 for {names:some}."
    NO_LOADS = "Capacities are not used, as no site has a load. Add a column 'load'."
    NO_LOAD = "The load is taken as 0 for {names:some}."
    ANY_LOAD_FITS = "With no capacity (see {$capacity}), any load fits {names:some}."
    FULL_EARLY = "The fill reaches the size before the period is over, for {names:some}."
    HEAVY_WHEN_DUE = "Visits must come before they are due for {names:some}. {why}"
    COST_OF_EVEN = (
        "To spread the work, the plan {rises} than the best that was found without that aim. In "
        "the cycle, a crew works {weeks} a week, and a route takes {days}."
    )
    # Travel times.
    MOVED_TO_ROAD = (
        "Moved far to reach a road, and the way from there is not counted: {places}. Check the "
        "position, or add to the service time."
    )
    NO_TRAVEL_TIME = (
        "The travel time is {pair}{more}. Check that a crew can walk this in the service time."
    )
    NO_WAY = "There is no time for some pairs ({count:,}), so no route joins them."
    CUT_OFF = (
        "Cut off, with no way to or from the other sites: {names:all}. Move such a position to a "
        "road that is open to the crews."
    )
    ODD_SPEED = (
        "Read as {unit}, the travel times mean a speed of {speed:,.1f} km/h. If they are in "
        "another unit, give {option}, min or h."
    )
    GUESSED_BY_OSRM = "OSRM found no road for some pairs ({count:,}) and estimated them."
    NOT_IN_MATRIX = "{path} lacks {names:some}, so times to and from there are an estimate: {how}."
    ONE_PROFILE = (
        "An OSRM server has one profile, whatever {$profile} asks for. Check that {server} is the "
        "one for {profile}."
    )
    EARLIER_REPLIES = "{server} does not answer, so its earlier replies are used."
    # Dates and the past.
    NO_HOLIDAYS = "No public holidays are applied. Give {$holidays} a code such as US or DE-BY."
    HOLIDAYS_END = "The holidays of {region} are known only to the end of {year}."
    NATIONAL_HOLIDAYS = "Only national holidays are applied. A region adds its own, as in {option}."
    FURTHER_HOLIDAYS = "Some also close on {dates}. If you do, give {option}."
    ENDS = "No cycle can keep {what}, so the plan ends on {day}. {$until} changes that."
    ENDS_UNSETTLED = "The cycle does not resume for good, so the plan ends on {day}."
    LAST_VISIT_AHEAD = (
        "The last visit is after the plan's first day (see {$first_day}) for {names:some}."
    )
    NEXT_VISIT_PAST = "The next visit is before the first day, and is not used, for {names:some}."
    EARLY_VISITS = (
        "The cycle is too short for the period of {names:some}, so visits come early. With "
        "{$until} they are planned only as they fall due."
    )
    FOUR_WEEKS = (
        "A month is taken as four weeks for {names:some}, which makes {visits:.3g} visits a year "
        "and not {sold:.3g}. For calendar months, give {option}."
    )
    NOTHING_OWED = "No visit is owed within the plan's dates to {names:some}."
    TAKEN_AS_SERVED = (
        "The visit that is owed about now is taken as made for {names:some}, as most of its days "
        "are over. Give {$visits} or a column 'last visit' to be sure."
    )
    JOB_TAKEN_AS_DONE = (
        "An earlier visit is taken to have done the job for {names:some}. If it is a new job, give "
        "it a date in 'not before'."
    )
    COUNT_WITHOUT_START = (
        "The COUNT in a rule runs from this plan's start, or the kept one's, for {names:some}. To "
        "fix it, give a 'contract start'."
    )
    DUE_ON_A_DAY_OFF = "No visit can be made on the due date, so it comes earlier, for {rows}."
    RENUMBERED = (
        "The ids do not name the same sites as in the earlier plan, so sites are matched by name."
    )
    TAKEN_AS_MADE = (
        "The earlier plan's visits are taken as made. Give {$visits} for what was really done."
    )
    TAKEN_AS_MADE_SINCE = "The earlier plan's visits from {day} on are taken as made."
    NO_KNOWN_VISIT = "No visit is known for {names:some}, so the cycle says when."
    # A log, or today's rota.
    UNREAD_COLUMN = "{path}: {column} is not used ({why})."
    ODD_VISITS = "{path}: {fault} ({count}): {rows}."
    NO_VISITS = "{path}: it has no visits."
    VISITS_AHEAD = "{path}: visits after today ({count:,}, up to {day}) are taken as made."
    ROTA_LENGTH = "{path}: it is taken to repeat every {length}."
    ROTA_WITHOUT_CREWS = "{path}: it names no crews, so each day is one route. Add a column 'crew'."
    # A project.
    PIN_LOST = "The visit to {name:q} on {day} was set by hand and can no longer be kept."
    LINKS_END = "A link ends with its crew's name, so those of {names:all} will stop working."
    TIME_SPENT = (
        "Today's new times for {names:all} leave out the stops that were not done, so they may "
        "be too early."
    )
    ROUTE_RELEASED = "A route that was set by hand is planned anew. {fault}"
    NOW_IN_TABLE = "Added by hand, and from now on taken from the table: {names:all}."
    ADDRESSES_FOUND = "Addresses: {summary}."
    POSITION_STAYS = (
        "The position stays, as there is no map file or server to look the new address up. If the "
        "site has moved, edit its position too."
    )
    NO_WORK = "No route suits {names:all} as it stands. A fresh plan may find work for them."
    LOG_READ = "{path}: {done:,} done and {missed:,} not done are new to the log."
    NOT_IN_LOG = "Planned from {first} to {last} and not in the log, so missed: {count}."
    LOG_ENDS = "The log ends on {last}, so it is not taken to say anything of the days after {day}."
    LOG_CORRECTS = "The table says that a visit which was logged as done was not, for {names:all}."
    IDS_REPEAT = "The id {id:q} is there twice, so the sites are matched by their names."
    ROLL_MOVES = "The weeks that are new to the plan also change earlier visits, to {names:all}."
    NOT_SAVED = "The days after {day} are planned for now and not saved: {why}"
    # A problem that comes from no table.
    UNIT_ASSUMED = "{fault}, so {reading}."
    CLOCK_ASSUMED = "The problem's time 0 is shown as {start:%H:%M}."
