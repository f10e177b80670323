"""Times on the command line, in the problem's unit."""

import re

from ihrrp_jax.model.errors import InputError, quote

_AMOUNT = r"(\d{1,15}(?:\.\d+)?) *([a-z]+) *"


def in_units(duration: str, unit: str | None, flag: str) -> float:
    """A bare number, or amounts with their units, such as `7h 30min`."""
    from ihrrp_jax.strategies.rounds import unit_seconds

    text = duration.strip().lower()
    if re.fullmatch(r"\d+(\.\d*)?(e\+?\d+)?", text):
        return float(text)
    parts = [(float(count), unit_seconds(word)) for count, word in re.findall(_AMOUNT, text)]
    if not re.fullmatch(f"(?:{_AMOUNT})+", text) or not all(length for _, length in parts):
        raise InputError(
            f"{flag} is {quote(duration)}. Give a number of the problem's time units, or a "
            "time such as 8h or 90min."
        )
    if not (seconds := unit_seconds(unit)):
        raise InputError(
            f"{flag} is {quote(duration)}, but the problem's unit is not s, min, h or day. "
            "Give a number of its time units."
        )
    return round(sum(count * (length or 0) for count, length in parts) / seconds, 6)
