"""Coordinates in a cell: one number, a pair, WKT or GeoJSON."""

import re

from ihrrp_jax.planner.cells.numbers import read_number
from ihrrp_jax.planner.cells.text import LONGEST_CELL, Unreadable, tidy

_REAL = r"[+-]?\d{1,12}(?:\.\d{1,30})?(?:e[+-]?\d{1,2})?"
_PART = r"\d{1,3}(?:[.,]\d{1,30})?"
_DEGREES = re.compile(
    rf"(?P<before>[nsew+-])? ?(?P<degrees>{_PART})"
    rf"(?:[°d: ] ?(?:(?P<minutes>{_PART})(?:['′’: ] ?(?:(?P<seconds>{_PART})[\"”'′’]*)?)?)?)?"
    r" ?(?P<after>[nsew])?"
)
_WKT = re.compile(
    rf"(?:srid=\d+; ?)?(?:multi)?point ?z?m? ?\(+ ?({_REAL}),? ({_REAL})(?: {_REAL}){{0,2}} ?\)+"
)
_GEOJSON = re.compile(
    rf"\{{.*coordinates[\"']? ?[:=] ?\[[ \[]*({_REAL}), ?({_REAL})"
    rf"(?:, ?{_REAL})?[ \]]*\](?!, ?\[).*\}}"
)


def read_coordinate(text: str, *, mark: str | None = None) -> float:
    """A number, or degrees such as `53°20'58"N`. Only with a `mark` can 1,200 be a thousand."""
    try:
        return read_number(text, mark or ("," if "," in text else "."))
    except Unreadable:
        match = _DEGREES.fullmatch(tidy(text.replace("º", "°")))
    if match:
        parts = (match[key] or "0" for key in ("degrees", "minutes", "seconds"))
        degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
        if max(minutes, seconds) <= 60 and (degrees.is_integer() or not match["minutes"]):
            is_negative = {match["before"], match["after"]} & {"-", "s", "w"}
            return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)
    raise Unreadable("Give a number, such as 53.3496.")


def read_geometry(text: str) -> tuple[float, float] | None:
    """The y and x, or latitude and longitude, of a point in WKT or GeoJSON."""
    text = tidy(text[:LONGEST_CELL])
    match = _WKT.fullmatch(text) or _GEOJSON.fullmatch(text)
    return (float(match[2]), float(match[1])) if match else None


def read_pair(text: str) -> tuple[float, float] | None:
    """Two coordinates in their order, as in `53.35, -6.28`. Brackets may follow an address."""
    text = tidy(text[-LONGEST_CELL:].replace("º", "°"))
    if bracketed := re.search(r"[(\[] ?([^()\[\]]*?) ?[)\]]$", text):
        text = bracketed[1]
    if re.fullmatch(r"-?\d+,\d+,-?\d+,\d+", text):  # Decimal commas, and a comma between.
        text = re.sub(r"(,\d+),", r"\1;", text)
    for separator in (" ?[;/|] ?", " ?, ", ",", r"(?<=[nsew]) (?=\d)", " (?=[nsew] ?\\d)", " "):
        halves = re.split(separator, text)
        if len(halves) == 2 and not (separator == "," and re.fullmatch(r"-?\d+,\d{3,}", text)):
            try:
                first, second = map(read_coordinate, halves)
            except Unreadable:
                continue
            return (second, first) if re.search("^[ew]|[ew]$", halves[0]) else (first, second)
    return None


def looks_like_position(text: str) -> bool:
    """Whether a cell is a position beyond doubt, whatever its header says."""
    if read_geometry(text):
        return True
    return len(re.findall(r"\d[.,]\d{3}|\d°", text)) >= 2 and _is_on_earth(read_pair(text))


def _is_on_earth(pair: tuple[float, float] | None) -> bool:
    return pair is not None and min(map(abs, pair)) <= 90 and max(map(abs, pair)) <= 180
