"""How crews move on roads, and which roads they keep off."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote

PROFILES = {"car": "car", "bike": "bicycle", "foot": "foot"}  # With the names of OSRM's files.
_PLURALS = {"ferry": "ferries", "toll": "tolls", "motorway": "motorways"}  # By OSRM's classes.


class Profile(NamedTuple):
    """One of `PROFILES`, and OSRM's classes of the roads to avoid."""

    name: str = "car"
    avoid: tuple[str, ...] = ()

    @classmethod
    def read(cls, name: str | None, avoid: str | Sequence[str] | None) -> "Profile":
        """From the user's options. `avoid` is a list, or words with commas between them."""
        text = ",".join(map(str, avoid)) if isinstance(avoid, list | tuple | set) else avoid
        words = set(re.findall(r"[^\s,]+", "" if text is None else str(text).lower()))
        if unknown := words - {*_PLURALS, *_PLURALS.values()}:
            raise InputError(
                f"{argument('avoid')} has {quote(min(unknown))}. Give any of "
                f"{', '.join(_PLURALS.values())}."
            )
        classes = tuple(one for one, many in _PLURALS.items() if words & {one, many})
        if name not in (None, "car") and set(classes) - {"ferry"}:
            raise InputError(
                f"With {argument('profile', name)} only ferries can be avoided. Tolls and "
                "motorways are for cars."
            )
        return cls(name or "car", classes)

    @property
    def avoided(self) -> str:
        """What is avoided, in words."""
        return " and ".join(_PLURALS[each] for each in self.avoid)

    def lua(self) -> str:
        """The script by which OSRM builds its graph."""
        script = Path(__file__).with_suffix(".lua").read_text(encoding="utf-8")
        classes = ", ".join(map(repr, self.avoid))
        return f"local STOCK, AVOID = {PROFILES[self.name]!r}, {{ {classes} }}\n{script}"
