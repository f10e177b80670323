"""What the corner cell and the titles of a matrix say about its unit."""

import re
from collections.abc import Sequence

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.planner.cells.durations import SECONDS_IN
from ihrrp_jax.planner.cells.text import tidy

_LENGTH = r"kms?|kilomet(?:er|re)s?|met(?:er|re)s?|mi|miles?"
_DISTANCE = r"dist|distances?|distanz|distancias?|distanza|entfernung(?:en)?"
# A possessive, a speed, and a quantity such as "8 h" name no unit of the cells.
_ASIDE = re.compile(rf"['’]s\b|\b(?:\d+ ?)?(?:{_LENGTH}|m) ?(?:/|per) ?\w+|\b\d+[ -]?[^\W\d]+")
_LONGEST_CAPTION = 400


def stated_unit(corner: str, titles: Sequence[str]) -> str | None:
    """The unit of time that a matrix states. One that says it holds distances is refused."""
    for caption, is_corner in ((corner, True), *((title, False) for title in titles)):
        text = _ASIDE.sub(" ", tidy(caption[:_LONGEST_CAPTION]).replace("_", " ")).strip()
        words = re.findall(r"[^\W\d]+", text)
        if not is_corner:  # In a title a unit stands alone, in brackets, after "in" or last.
            marked = re.findall(r"(?:[(\[]|\b[ie]n )([^\W\d]+)", text)
            words = marked + [word for word in words[-1:] if len(word) > 1 or word == text]
        says_distance = bool(re.search(rf"\b(?:{_DISTANCE})\b", text))
        for word in words:
            if word in SECONDS_IN and not (word == "m" and says_distance):
                return word
        has_length = any(re.fullmatch(f"{_LENGTH}|m", word) for word in words)
        if has_length or (is_corner and says_distance and not stated_unit("", titles)):
            raise InputError(
                f"{quote(caption)} says that it holds distances. Give travel times; if these are "
                f"times, give {argument('matrix_unit', 's')}, min or h."
            )
    return None
