"""The one exception for bad input."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_QUOTE = 60


class InputError(ValueError):
    """Bad input. The message names the place, what is wrong there and the cure."""


def quote(value: object) -> str:
    """A user's value as it stands in a message: on one line, and short."""
    try:
        text = re.sub(r"\n\s*", " ", repr(value))
    except (ValueError, RecursionError):  # A number of thousands of digits, or endless nesting.
        return "a huge value"
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def did_you_mean(word: str, known: Iterable[str], *, cutoff: float = 0.6) -> str:
    """A sentence, with a leading space, that names the nearest known word; or nothing."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold()[:_LONGEST_QUOTE], by_folded, n=1, cutoff=cutoff)
    return f" Did you mean {quote(by_folded[nearest[0]])}?" if nearest else ""
