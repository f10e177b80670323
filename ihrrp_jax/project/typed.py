"""Names, dates and times as a planner types them."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, TypeVar

from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.cells.dates import read_date_ranges, read_day
from ihrrp_jax.planner.cells.hours import read_clock
from ihrrp_jax.planner.cells.text import Unreadable, tidy
from ihrrp_jax.planner.clock import MINUTE, YEARS, DateRange, date_text
from ihrrp_jax.planner.formats.grid import cell_text
from ihrrp_jax.planner.inputs.rows import row_named
from ihrrp_jax.planner.notices import listing
from ihrrp_jax.project.records import Place, State

Value = TypeVar("Value")


def read(what: str, typed: Any, reader: Callable[[str], Value]) -> Value:
    """A value, or an error that says what it was meant for."""
    try:
        return reader(cell_text(typed))
    except Unreadable as cure:
        raise InputError(f"{what} is {quote(typed)}. {cure}") from None


def read_date(state: State, typed: Any, today: date) -> date:
    """A date, or "today"."""
    order = state.facts.settings.get("date_order")
    return read("The date", typed, lambda text: read_day(text, order, today))


def read_dates(state: State, typed: Any, today: date) -> Sequence[DateRange]:
    """Dates and ranges, or "today"."""
    order = state.facts.settings.get("date_order")
    typed = today if typed == "today" else typed
    ranges = read("The date", typed, lambda text: read_date_ranges(text, order))
    if not ranges or any(day.year not in YEARS for own in ranges for day in own):
        raise InputError(f"The date is {quote(typed)}. Give one such as 2027-03-01..2027-03-05.")
    return ranges


def check_is_ahead(state: State, day: date, today: date) -> None:
    """Refuse a date whose routes can no longer be changed."""
    if day < (start := state.start(today)):
        why = "before the project's first day" if start == state.facts.first_day else "past"
        raise InputError(f"{date_text(day)} is {why}. Give a date from {start} on.")


def read_time(typed: Any) -> int | None:
    """Minutes after midnight."""
    return None if typed is None else read("The time", typed, read_clock) // MINUTE


def find_site(places: Iterable[Place], typed: Any) -> Place | None:
    """The place with a name or an id. One that is still listed goes first."""
    text = cell_text(typed)
    ranked = sorted(places, key=lambda p: (not p.is_listed, -p.number))
    tests: list[Callable[[Place], bool]] = [
        lambda place: place.name == text,
        lambda place: place.id is not None and tidy(place.id) == tidy(text),
        lambda place: tidy(place.name) == tidy(text),
    ]
    found = (next(filter(test, ranked), None) for test in tests)
    return min(filter(None, found), key=lambda place: not place.is_listed, default=None)


def site_named(state: State, typed: Any) -> Place:
    """The same among a project's sites, or an error."""
    sites = [place for place in state.places.values() if place.kind == "site"]
    if (place := find_site(sites, typed)) is None:
        hint = did_you_mean(cell_text(typed), (site.name for site in sites))
        raise InputError(f"No site has the name or the id {quote(typed)}.{hint}")
    return place


def find_crew(state: State, typed: Any) -> str | None:
    """The crew with a name, or with the number in a name such as "Crew 2"."""
    crews, text = state.facts.crews, cell_text(typed)
    rows = (row_named(crews, name) for name in (text, f"Crew {text}"))
    return next((crews[row] for row in rows if row is not None), None)


def crew_named(state: State, typed: Any) -> str:
    """The same, or an error."""
    if (crew := find_crew(state, typed)) is None:
        known = listing(state.facts.crews, 12)
        raise InputError(f"No crew is called {quote(typed)}. The crews are {known}.")
    return crew


def as_stored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings as JSON gives them back."""

    def plain(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        return list(value) if isinstance(value, set | frozenset) else str(value)

    given = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in settings.items()}
    return json.loads(json.dumps(given, default=plain))
