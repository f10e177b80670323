"""From a header to the roles that it may name, for any kind of table."""

import re
from collections.abc import Callable, Collection, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ihrrp_jax.planner.cells.text import LONGEST_HEADER, key_of, words_in

CURRENCIES = ("eur", "usd", "gbp", "chf")
_ASIDES = ("in", "per", "day", "visit", "date", "hh", "mm", *CURRENCIES)
_NAMED_IN_PARTS = ("lat", "lon", "x", "y", "name")
_NAME_ENDINGS = ("name", "naam", "namn", "navn", "nimi", "名", "名称", "名稱", "명")


class Match(IntEnum):
    """How well a header names a role, best first."""

    OWN_NAME = 0
    USUAL = 1
    LOOSE = 2  # It may as well mean something else, so its cells must bear it out.
    ADDRESS = 3
    NUMBER = 4


class Meaning(NamedTuple):
    """A role that a header may name, and the unit that it gives for bare numbers."""

    role: str
    match: Match
    unit: str | None = None


class Vocabulary:
    """The headers of one kind of table.

    Args:
        words: For each quality of match and each role, its headers with commas between them.
        units: For a role, the words in a header that only give its unit.
        unit_in: The unit that a header gives for a role.
        vetoes: Words that make a header mean something else, unless it is known as a whole.
    """

    def __init__(
        self,
        words: Mapping[Match, Mapping[str, str]],
        units: Mapping[str, Collection[str]] | None = None,
        unit_in: Callable[[str, str], str | None] = lambda *_: None,
        vetoes: Collection[str] = (),
    ) -> None:
        self.roles = tuple(words[Match.USUAL])
        self.unit_in = unit_in
        self.meanings_of = lru_cache(maxsize=4096)(self._meanings_of)
        self._units, self._vetoes = units or {}, vetoes
        self.meanings: dict[str, list[Meaning]] = {}
        for match, by_role in words.items():
            for role, listed in by_role.items():
                for key in dict.fromkeys(map(key_of, listed.split(","))):
                    self.meanings.setdefault(key, []).append(Meaning(role, match))

    def roles_of(self, header: str, worst: Match = Match.NUMBER) -> set[str]:
        """The roles that a header names at least so well."""
        return {meaning.role for meaning in self.meanings_of(header) if meaning.match <= worst}

    def _meanings_of(self, header: str) -> tuple[Meaning, ...]:
        words = words_in(header)
        found = list(self.meanings.get("".join(words), ()))
        if not found and any(word in self._vetoes for word in words):
            return ()
        if not found:
            unbracketed = words_in(re.sub(r"[(\[（].*", "", header[:LONGEST_HEADER], flags=re.S))
            for role in self.roles:
                units = self._units.get(role, ())
                core = [word for word in unbracketed if word not in units and word not in _ASIDES]
                keys = dict.fromkeys(("".join(unbracketed), "".join(core)))
                found += [m for key in keys for m in self.meanings.get(key, ()) if m.role == role]
        if not found:
            found = self._meanings_of_parts(words)
        return tuple(meaning._replace(unit=self.unit_in(header, meaning.role)) for meaning in found)

    def _meanings_of_parts(self, words: list[str]) -> list[Meaning]:
        """For headers such as "stop_lat", "POINT_X" or "ANL_NAME"."""
        parts = (m for word in words for m in self.meanings.get(word.rstrip("0123456789"), ()))
        roles = {meaning.role for meaning in parts if meaning.match <= Match.USUAL}
        if {"lat", "lon"} <= roles:
            return [Meaning("position", Match.LOOSE)]
        if "".join(words).endswith(_NAME_ENDINGS):
            roles.add("name")
        return [Meaning(role, Match.LOOSE) for role in _NAMED_IN_PARTS if role in roles]
