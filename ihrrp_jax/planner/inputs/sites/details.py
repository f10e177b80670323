"""What a crew is told of a place, beside its name."""

import re
from typing import NamedTuple

_NUMBER = re.compile(r"(\(?\+?\(?\d(?:[ ().-]{0,3}\d){4,})")


class Details(NamedTuple):
    """All of it is users' text. `others` has the header and the cell of each chosen column."""

    address: str = ""
    phone: str = ""
    notes: str = ""
    others: tuple[tuple[str, str], ...] = ()

    def labelled(self) -> list[tuple[str, str]]:
        """Each that is not empty, after what to call it."""
        own = [("Address", self.address), ("Phone", self.phone), ("Notes", self.notes)]
        return [(label, text) for label, text in (*own, *self.others) if text]

    def phone_parts(self) -> list[tuple[str, str | None]]:
        """The cell in pieces, each with the link that dials it if it is a number."""
        parts = enumerate(_NUMBER.split(self.phone))
        return [(t, "tel:" + re.sub(r"[^\d+]", "", t) if i % 2 else None) for i, t in parts if t]
