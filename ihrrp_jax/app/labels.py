"""What the app calls the settings, in its forms and in the library's messages."""

from collections.abc import Mapping

from ihrrp_jax.model.errors import quote

_LABELS = {
    "until": "Last day",
    "holidays": "Public holidays",
    "closed": "Closed days",
    "months": "Monthly means",
    "slip": "Slip past closed days",
    "timezone": "Time zone",
    "keep": "Earlier plan",
    "visits": "Log of visits",
    "current": "Today's rota",
    "every": "Visit every",
    "service": "Time on site",
    "late": "Late fee",
    "days": "Days for visits",
    "crews": "Number of crews",
    "shift": "Longest shift",
    "workdays": "Working days",
    "day_start": "Shift starts",
    "fleet": "Table of crews",
    "even": "Even out the work",
    "roads": "Map file",
    "profile": "Travel by",
    "speed": "Speed, km/h",
    "matrix": "Table of travel times",
    "nominatim": "Nominatim server",
    "photon": "Photon server",
    "show": "Further columns for crews",
    "every_unit": "Unit of periods",
    "crs": "Map grid",
    "skip_bad_rows": "Leave bad rows out",
    "allow_far": "Accept far positions",
    "on": "Date",
}


def label_of(name: str) -> str:
    """That of a setting."""
    return _LABELS.get(name) or name.replace("_", " ").strip().capitalize()


def as_label(name: str, value: object = None) -> str:
    """A setting and its value, as a message names them.

    >>> print(as_label("day_start", "07:00"), as_label("columns", {"lat": "y"}), sep="; ")
    “Shift starts” as '07:00'; the role “lat” for the column 'y'
    """
    if isinstance(value, Mapping):
        return " and ".join(map(_as_choice, value, map(str, value.values())))
    is_bare = value is None or value is ... or value is True
    return f"“{label_of(name)}”" + ("" if is_bare else f" as {quote(str(value))}")


def _as_choice(role: str, header: str) -> str:
    if not header:
        return f"“Not used” for the column of {role}"
    return f"the role “{role}”" + f" for the column {quote(header)}" * (header != "HEADER")
