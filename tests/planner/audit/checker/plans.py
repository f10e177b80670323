"""A written plan, read back into routes and visits."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from tests.planner.audit.cases import DAY, Case, Crew, Place


@dataclass
class Stop:
    place: Place
    arrival: int
    start: int
    departure: int
    row: dict


@dataclass
class Route:
    date: date
    crew: Crew
    leave: int
    back: int
    break_: tuple  # The stops before it, its start and its end.
    stops: list

    def __str__(self):
        return f"{self.crew.name} on {self.date:%a %F}"

    @property
    def names(self):
        return [self.crew.start, *(stop.place.name for stop in self.stops), self.crew.end]


@dataclass
class Plan:
    case: Case
    routes: list
    summary: dict

    def visits(self, site):
        """The site's routes and stops, by date."""
        return [(r, stop) for r in self.routes for stop in r.stops if stop.place is site]

    def dates(self, site):
        return [route.date for route, _ in self.visits(site)]

    def changes(self, site):
        """The usual and the new date of each visit that leaves the cycle. Either may be None."""
        changes = [change for change in self.summary["changes"] if change["site"] == site.name]
        return [(day_of(change["usual_date"]), day_of(change["new_date"])) for change in changes]

    def usual_dates(self, site):
        """The dates that the site would have had if the cycle were not disturbed."""
        changes = self.changes(site)
        kept = set(self.dates(site)) - {new for _, new in changes}
        return sorted((kept | {usual for usual, _ in changes}) & set(self.case.dates))

    def trouble(self, site):
        return next((t for t in self.summary["trouble"] if t["name"] == site.name), None)

    def has_caveat(self, site, words):
        return any(f"'{site.name}'" in text and words in text for text in self.summary["caveats"])


def read_plan(case, rows, summary):
    groups = groupby(rows, lambda row: (row["date"], row["crew"]))
    routes = [read_route(case, list(group)) for _, group in groups]
    return Plan(case, sorted(routes, key=lambda route: route.date), summary)


def read_route(case, rows):
    first = rows[0]
    stops = [
        Stop(case.place(row["site"]), *times(row, "arrival", "start", "departure"), row)
        for row in rows
    ]
    break_ = ()
    if first.get("break_after"):
        break_ = (int(first["break_after"]), *times(first, "break_start", "break_end"))
    crew = next(crew for crew in case.crews if crew.name == first["crew"])
    return Route(day_of(first["date"]), crew, *times(first, "leave", "back"), break_, stops)


def times(row, *columns):
    """Reads 25:30 and 01:30 +1 alike."""
    texts = [row[column].partition(" +") for column in columns]
    return [int(t[:-3]) * 60 + int(t[-2:]) + DAY * int(days or 0) for t, _, days in texts]


def day_of(text):
    return date.fromisoformat(text) if text else None
