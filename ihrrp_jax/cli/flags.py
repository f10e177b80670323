"""The library's arguments as flags, for its messages."""

import re
from collections.abc import Mapping

_RENAMED = {"first_day": "from", "columns": "column", "break_": "break"}


def as_flag(name: str, value: object = None) -> str:
    """An argument and its value, ready to paste into a command.

    >>> as_flag("columns", {"lat": "y", "lon": "x east"})
    "--column lat=y --column 'lon=x east'"
    """
    if isinstance(value, Mapping):
        return " ".join(as_flag(name, f"{key}={entry}") for key, entry in value.items())
    if name == "show" and isinstance(value, list) and value:
        return " ".join(as_flag(name, entry) for entry in value)
    flag = "--" + _RENAMED.get(name, name).replace("_", "-")
    if value is None or value is ... or value is True:
        return flag
    text = str(value)
    return f"{flag} {text if re.fullmatch(r'[-+=.,:/0-9A-Z_a-z]+', text) else repr(text)}"


def setting_named(flag: str) -> str:
    """The other way round, for a flag with or without its dashes."""
    name = flag.lstrip("-").replace("-", "_")
    return next((own for own, renamed in _RENAMED.items() if renamed == name), name)
