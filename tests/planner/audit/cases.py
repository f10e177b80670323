"""A planning task as plain data. Times are minutes after midnight, and Monday is weekday 0."""

from dataclasses import dataclass, field
from datetime import date, timedelta

DAY = 24 * 60
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

# Each period with its longest gap in days, and each rate with its visits in so many days.
PERIODS = {
    "2 days": 2,
    "3.5 days": 3,
    "5d": 5,
    "weekly": 7,
    "10 days": 10,
    "2 weeks": 14,
    "twice a month": 14,
    "3 weeks": 21,
    "monthly": 28,
    "6 weeks": 42,
    "3 months": 84,
}
RATES = {
    "daily": (7, 7),
    "4 a week": (4, 7),
    "3 a week": (3, 7),
    "twice a week": (2, 7),
    "3 a month": (3, 28),
}

# Each count with its visits in so many months. Periods are such with --months calendar.
YEARLY = {f"{n} times a year": (n, 12) for n in (2, 3, 5, 8, 12, 20)}
CALENDAR = {"twice a month": (2, 1), "monthly": (1, 1), "quarterly": (1, 3)}
ONE_OFF = ("once", "on call")

# The public holidays from April to July 2030, and Bavaria's for a further year.
HOLIDAYS = {
    "US": {date(2030, 5, 27), date(2030, 6, 19), date(2030, 7, 4)},
    "GB-ENG": {date(2030, 4, 19), date(2030, 4, 22), date(2030, 5, 6), date(2030, 5, 27)},
    "DE-BY": {
        *(date(2030, 4, 19), date(2030, 4, 22), date(2030, 5, 1)),
        *(date(2030, 5, 30), date(2030, 6, 10), date(2030, 6, 20)),
        *(date(2030, 10, 3), date(2030, 11, 1), date(2030, 12, 25), date(2030, 12, 26)),
        *(date(2031, 1, 1), date(2031, 1, 6), date(2031, 4, 11), date(2031, 4, 14)),
        *(date(2031, 5, 1), date(2031, 5, 22), date(2031, 6, 2), date(2031, 6, 12)),
    },
}


@dataclass
class Place:
    """A row of the table of sites. What is None or empty is an empty cell."""

    name: str
    position: tuple
    kind: str = "site"
    every: str | None = None
    service: int | None = None
    days: tuple = ()
    hours: tuple = ()  # The spans of every day. One that runs overnight ends after DAY.
    hours_by_weekday: dict = field(default_factory=dict)
    lunch: tuple = ()
    closed_days: tuple = ()
    weeks: tuple = ()
    patterns: tuple = ()
    min_gap: int | None = None
    last_visit: date | None = None
    next_visit: date | None = None
    closed_dates: tuple = ()  # Ranges, each with its first and last date.
    pay: int | None = None
    late: int | None = None
    load: int | None = None
    fill: int | None = None
    size: int | None = None
    needs: tuple = ()
    crew: str | None = None
    month_days: tuple = ()  # Each is a weekday's number in its month, or -1, and that weekday.
    workday: int | None = None  # 1 for the month's first, and -1 for its last.
    rule: str | None = None
    start: date | None = None
    end: date | None = None
    season: tuple = ()  # Its first and its last day, each as a month and a day.
    due: date | None = None
    not_before: date | None = None
    next_time: int | None = None
    off_season: tuple = ()  # When its opening hours say "off", in the form of a season.
    other_hours: tuple = ()  # A season, and the spans that hold then.
    preferred: str | None = None
    priority: int | None = None


@dataclass
class Crew:
    """A crew with all its rules, whether they come from a table or from flags."""

    name: str
    start: str
    end: str
    days: tuple
    earliest: int
    latest: int
    shift: int
    capacity: int | None = None
    break_: tuple = ()  # Its length, and its earliest and latest start.
    skills: tuple = ()
    returns_empty: bool | None = None
    away: tuple = ()
    max_stops: int | None = None
    max_driving: int | None = None
    max_km: int | None = None


@dataclass
class Case:
    seed: int
    first_day: date
    until: date
    places: list
    crews: list
    has_crew_table: bool = False
    hours_columns: str = "hours"  # Or "opens and closes", or "weekdays".
    week_names: str | None = None  # "of the month", "numbered" or "odd and even".
    service: int | None = None
    holidays: str | None = None
    closed: tuple = ()
    switches: tuple = ()
    speed: int = 30
    detour: float = 1.3
    matrix: dict | None = None  # Minutes, by the names of origin and destination.
    months: str | None = None
    log: tuple = ()  # The date and the site's name of each visit made.
    kept_from: date | None = None  # The first day of the plan that this one keeps.
    has_log_file: bool = True  # Or else the log is what the kept plan had before the first day.

    @property
    def sites(self):
        return self.of_kind("site")

    @property
    def dates(self):
        return dates_in([(self.first_day, self.until)])

    def of_kind(self, kind):
        return [place for place in self.places if kind in place.kind]

    def place(self, name):
        return next(place for place in self.places if place.name == name)


def dates_in(ranges):
    return [first + timedelta(n) for first, last in ranges for n in range((last - first).days + 1)]
