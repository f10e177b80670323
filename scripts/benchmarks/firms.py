"""An invented firm with every kind of contract, and the dates that each customer was sold."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from dateutil.rrule import rrulestr
from holidays import country_holidays

from benchmarks.towns import DEPOT, new_sites, write_table

FIRST_DAY, LAST_DAY, REGION = date(2027, 1, 1), date(2027, 12, 31), "DE-HH"
_HOLIDAYS = country_holidays("DE", subdiv="HH", years=2027)
_YEAR = [FIRST_DAY + timedelta(day) for day in range(365)]
_WORKDAYS = [day for day in _YEAR if day.weekday() < 5 and day not in _HOLIDAYS]
_COLUMNS = ["name", "lat", "lon", "every", "service", "days", "contract start", "contract end"]
_COLUMNS += ["season", "not before", "due", "next visit", "hours"]
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")
Ranges = list[tuple[date, date]]


class Customer(NamedTuple):
    """A row, and one range for each visit; or None if `mean_gap` is a longest gap in a term."""

    cells: dict[str, object]
    ranges: Ranges | None
    mean_gap: float = 0.0
    term: tuple[date, date] = (FIRST_DAY, LAST_DAY)


def _months(first: int, last: int, step: int = 1) -> Ranges:
    starts = [date(2027 + m // 12, m % 12 + 1, 1) for m in range(first - 1, last + 1, step)]
    return [(a, b - timedelta(1)) for a, b in pairwise(starts)]


def _parts(days: list[date], count: int) -> Ranges:
    edges = [k * len(days) // count for k in range(count + 1)]
    return [(days[a], days[b - 1]) for a, b in pairwise(edges)]


def _on(rule: str) -> Ranges:
    """The dates of a rule, each slipped to a working day."""
    days = rrulestr(rule, dtstart=datetime(2027, 1, 1)).between(
        datetime(2026, 12, 31), datetime(2028, 1, 1)
    )
    return [(next(d for d in _WORKDAYS if d >= day.date()),) * 2 for day in days]


def _kinds(rng: np.random.Generator) -> list[Callable[[], Customer]]:
    """Each is drawn as often as it is listed."""
    count, week, month = int(rng.choice([4, 5, 6, 8])), rng.integers(1, 5), int(rng.integers(3, 10))
    weekday, day, gap = (
        _WEEKDAYS[rng.integers(5)],
        _WORKDAYS[rng.integers(15, 240)],
        int(rng.choice([7, 14])),
    )
    nth = f"{week}{('st', 'nd', 'rd', 'th')[week - 1]} {weekday}"
    rule = f"FREQ=MONTHLY;BYMONTHDAY={rng.integers(2, 24)};COUNT=10"
    summer, end = _YEAR[120:273], _months(month, month)[0][1]
    monthly = {"every": "monthly"}
    return [
        *[lambda: Customer(monthly, _months(1, 12), 365 / 12)] * 4,
        *[lambda: Customer({"every": f"{count} times a year"}, _parts(_YEAR, count), 365 / count)]
        * 3,
        *[lambda: Customer({"every": gap}, None, gap)] * 3,
        lambda: Customer(monthly | {"hours": "09:00-13:00"}, _months(1, 12), 365 / 12),
        lambda: Customer({"every": "quarterly"}, _months(1, 12, 3), 365 / 4),
        lambda: Customer(monthly | {"contract end": end}, _months(1, month), 365 / 12),
        lambda: Customer(
            monthly | {"contract start": end + timedelta(1)}, _months(month + 1, 12), 365 / 12
        ),
        lambda: Customer({"every": "14", "season": "May-Sep"}, None, 14, (summer[0], summer[-1])),
        lambda: Customer(
            {"every": "6 times a year", "season": "May-Sep"}, _parts(summer, 6), len(summer) / 6
        ),
        lambda: Customer(
            monthly | {"days": nth}, _on(f"FREQ=MONTHLY;BYDAY={week}{weekday[:2].upper()}")
        ),
        lambda: Customer({"every": rule}, _on(rule)),
        lambda: Customer(
            {"every": "once", "not before": day - timedelta(10), "due": day},
            [(day - timedelta(10), day)],
        ),
        lambda: Customer({"every": "yearly", "due": day}, [(FIRST_DAY, day)]),
        lambda: Customer({"every": "on call", "next visit": f"{day} 14:00"}, [(day, day)]),
        lambda: Customer({"every": "on call"}, []),
        lambda: Customer(
            monthly | {"days": "last workday"},
            [(max(d for d in _WORKDAYS if d <= last),) * 2 for _, last in _months(1, 12)],
        ),
    ]


def new_firm(size: int, seed: int) -> list[Customer]:
    """Customers in a town, with the kinds of contract in turn."""
    rng, firm = np.random.default_rng(seed), []
    for number, (name, lat, lon, _, service) in enumerate(new_sites(rng, range(size), 30)):
        kinds = _kinds(rng)
        customer = kinds[number % len(kinds)]()
        place = {"name": name, "lat": lat, "lon": lon, "service": service}
        firm.append(customer._replace(cells=place | customer.cells))
    return firm


def write_firm(path: Path, firm: list[Customer]) -> Path:
    """Write its table of sites."""
    rows = ([customer.cells.get(key, "") for key in _COLUMNS] for customer in firm)
    return write_table(path, _COLUMNS, [DEPOT, *rows])
