"""A crew's limits on one route: stops, driving and distance."""

import math
import re

from ihrrp_jax.planner.cells.durations import FLOAT_NOISE, read_shift
from ihrrp_jax.planner.cells.numbers import read_number
from ihrrp_jax.planner.cells.text import Unclear, Unreadable, tidy

NO_LIMIT = ("none", "no", "any", "no limit", "unlimited", "∞", "keine", "unbegrenzt", "illimité")
METRES_IN = {
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), 1000.0),
    **dict.fromkeys(("kilomètres", "kilómetros", "kilometros", "chilometri", "キロ"), 1000.0),
    **dict.fromkeys(("mi", "mile", "miles", "mileage", "meilen", "millas", "miglia"), 1609.344),
    **dict.fromkeys(("m", "metres", "meters", "meter", "mètres", "metros", "metri"), 1.0),
}
_MOST_STOPS, _MOST_METRES = 100_000, 5_000_000
_SHORTEST_ROUTE_METRES = 100


def read_stops(text: str) -> int:
    """A number of visits, such as `12` or `12 stops`."""
    match = re.fullmatch(r"(\d{1,9})(?:[.,]0{1,2})? ?([^\W\d]{3,}|件)?", tidy(text))
    if not match or not 0 < int(match[1]) <= _MOST_STOPS:
        raise Unreadable("Give a whole number from 1, or leave it empty for no limit.")
    return int(match[1])


def read_driving(text: str, unit: str | None = None) -> int:
    """Seconds. A bare number is read as that of a shift is."""
    try:
        return read_shift(text, unit)
    except Unreadable:
        raise Unreadable("Give a time such as 3h or 90 min, or leave it empty.") from None


def read_distance(text: str, mark: str = ".", unit: str | None = None) -> int:
    """Metres, rounded down, in `120`, `120 km` or `75 mi`. A bare number is `unit`, or else km."""
    cure = "Give a distance such as 120 km or 75 miles, or leave it empty for no limit."
    match = re.fullmatch(r"([\d.,' ]*\d(?:e[+-]?\d+)?) ?([^\W\d]*)\.?", tidy(text))
    if not match or (word := match[2] or unit or "km") not in METRES_IN:
        raise Unreadable(cure)
    metres = read_number(match[1], mark) * METRES_IN[word]
    if not _SHORTEST_ROUTE_METRES <= metres <= _MOST_METRES:  # "75 m" may well mean miles.
        raise Unclear(cure)
    return math.floor(metres + FLOAT_NOISE)
