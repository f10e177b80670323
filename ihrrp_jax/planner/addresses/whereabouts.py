"""What the words around a street say of its town, its postcode and its country."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, lru_cache

from ihrrp_jax.planner.addresses.gazetteer import Gazetteer, Locality, postcode_key
from ihrrp_jax.planner.addresses.parts import Parts
from ihrrp_jax.planner.addresses.spellings import spellings_of
from ihrrp_jax.planner.cells.text import set_of

_LANGUAGES = ("en", "de", "fr", "it", "es", "pt", "nl", "pl", "sv", "da", "nb", "fi", "cs")
_OTHER_COUNTRY_NAMES = {
    "GB": "uk england scotland wales greatbritain",
    "US": "usa",
    "NL": "holland",
}
# They say nothing by themselves. The letters are those that go before a postcode.
_FILLERS = set_of(
    "furstentum fuerstentum principaute principality principato republic of de di in the a b d f i "
    "l n s fl li ch at fi fin mc fr it nl be lu se dk no pl cz es pt"
)
_OF_A_RECIPIENT = set_of(
    """ag gmbh kg ohg ug ev anstalt est stiftung ltd limited llc inc plc corp co company sa sarl sas
    sam srl spa sl bv nv oy oyj ab aps firma fa herr herrn frau familie fam mr mrs ms mme monsieur
    madame chez attn zhd hd hotel restaurant ravintola cafe bar gasthaus gasthof garage backerei
    baeckerei metzgerei apotheke praxis bank shop kiosk schule school pharmacie boulangerie
    residence immeuble villa"""
)
_POSTCODE = re.compile(r"\d{4,}|[a-z]{1,2}\d[a-z\d]?\d[a-z]{2}|[a-z]\d[a-z]\d[a-z]\d")
_MOST_WORDS, _SHORTEST_MISSPELT = 6, 4


@cache
def _countries() -> dict[str, str]:
    """The code for each spelling."""
    from babel import Locale

    names = [pair for own in _LANGUAGES for pair in Locale(own).territories.items()]
    names += [(code, name) for code, own in _OTHER_COUNTRY_NAMES.items() for name in own.split()]
    return {key: code for code, name in names if code.isalpha() for key in spellings_of(name)}


@lru_cache(maxsize=2**16)
def _keys(postcodes: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(postcode_key, postcodes))


def names_recipient(words: list[str]) -> bool:
    """Whether some words are plainly a firm's or a person's name."""
    return not _OF_A_RECIPIENT.isdisjoint(words) or words[:2] == ["c", "o"]


@dataclass
class Whereabouts:
    """Each entry of `towns` has the names that one mention may stand for."""

    towns: list[set[str]] = field(default_factory=list)
    perhaps_towns: list[set[str]] = field(default_factory=list)  # Also a region, or misspelt.
    postcodes: list[str] = field(default_factory=list)
    countries: dict[str, str] = field(default_factory=dict)  # As typed, by their codes.
    unknown_before: list[str] = field(default_factory=list)
    unknown_after: list[str] = field(default_factory=list)
    unknown_beside: list[str] = field(default_factory=list)  # They may be the street's own.

    def names_town_of(self, locality: Locality) -> bool:
        """Whether the town is given, and is this one."""
        mentions = (*self.towns, *self.perhaps_towns)
        return any(not names.isdisjoint(locality.names) for names in mentions)

    def names_postcode_of(self, locality: Locality) -> bool:
        """The same for the postcode."""
        return not _keys(locality.postcodes).isdisjoint(map(postcode_key, self.postcodes))

    def allows_town(self, locality: Locality) -> bool:
        """Whether no other town is given."""
        if not self.towns:
            return not self.perhaps_towns or self.names_town_of(locality)
        return all(not names.isdisjoint(locality.names) for names in self.towns)

    def allows_postcode(self, locality: Locality) -> bool:
        """Whether no other is given. Where a map has none, the town must vouch for it."""
        if self.postcodes and not locality.postcodes:
            return self.names_town_of(locality)
        return not self.postcodes or self.names_postcode_of(locality)

    def foreign_country(self, locality: Locality, known: Gazetteer) -> str:
        """Another that is given. A map reaches over borders, so it is not enough to be on it."""
        own = [locality.country] if locality.country else known.countries
        is_open = len(own) > 1 and not (
            self.names_town_of(locality) or self.names_postcode_of(locality)
        )
        others = (name for code, name in self.countries.items() if is_open or code not in own)
        return next(others, "") if own else ""


def whereabouts_in(parts: Parts, gazetteer: Gazetteer) -> Whereabouts:
    """What is neither street nor house number."""
    found = Whereabouts()
    beside = parts.after[0] if parts.is_number_first else parts.before[-1]
    for runs, is_before in ((parts.before, True), (parts.after, False)):
        for run in filter(None, runs):
            pieces = list(_pieces(run, gazetteer))
            unknown = _take(found, pieces, gazetteer, is_before=is_before)
            if run is beside and pieces[-1 if is_before else 0][0] in ("unknown", "filler"):
                found.unknown_beside = run
            if unknown and not (is_before and names_recipient(run)):
                (found.unknown_before if is_before else found.unknown_after).append(unknown)
    if not (
        found.towns or found.perhaps_towns or found.postcodes
    ):  # Beside these, it may be a state.
        codes = (run[0].upper() for run in parts.after if len(run) == 1 and len(run[0]) == 2)
        found.countries |= {code: code for code in codes if code in _countries().values()}
    return found


def _take(
    found: Whereabouts, pieces: list[tuple[str, list[str]]], known: Gazetteer, *, is_before: bool
) -> str:
    """Add what one run says. Gives its words that say nothing."""
    kinds, unknown = [kind for kind, _ in pieces], []
    for i, (kind, words) in enumerate(pieces):
        key, previous = "".join(words), kinds[i - 1] if i else ""
        # "Hotel Paris" and "New York" are not Paris and York.
        is_within_name = previous != "postcode" and (
            "unknown" in kinds
            if is_before
            else previous == "unknown" and not names_recipient(pieces[i - 1][1])
        )
        if kind == "postcode":
            found.postcodes.append(key)
        elif kind == "unknown" or (is_within_name and kind != "filler"):
            unknown += words
        elif kind == "country":
            found.countries[_countries()[key]] = " ".join(words).title()
        elif kind in ("town", "misspelt"):
            keys = [key] if kind == "town" else _towns_like(key, known)
            names = {name for own in keys for name in known.towns.names[own]}
            is_plain = kind == "town" and key not in known.regions and key not in _countries()
            (found.towns if is_plain else found.perhaps_towns).append(names)
    return " ".join(unknown)


def _towns_like(key: str, known: Gazetteer) -> list[str]:
    """A name that is cut short is no typo of a shorter one, as "Newportp." is none of Newport."""
    near = known.towns.near(key, 1)
    begun = [spelling for spelling in known.towns.names if spelling.startswith(key)]
    return [spelling for spelling in near if spelling in begun] or begun or near


def _pieces(run: list[str], known: Gazetteer) -> Iterator[tuple[str, list[str]]]:
    """A run cut into the longest pieces that mean something, each with its kind."""

    def kind_of(words: list[str]) -> str | None:
        key = "".join(words)
        if key in known.towns.names:
            return "town"
        is_code = len(key) > 2 and not key.isalpha() and postcode_key(key) in known.postcodes
        # As in "114 55" and "00-950", but not in "3 9490".
        is_one = len(words) == 1 or not key.isdecimal() or list(map(len, words)) in ([3, 2], [2, 3])
        if is_code or (is_one and _POSTCODE.fullmatch(key)):
            return "postcode"
        if len(words) == 1 and (key in _FILLERS or key.isdecimal() or len(key) == 1):
            return "filler"
        return "country" if key in _countries() else None

    def unknown(words: list[str]) -> Iterator[tuple[str, list[str]]]:
        if words:
            is_near = len(key := "".join(words)) >= _SHORTEST_MISSPELT and known.towns.near(key, 1)
            yield "misspelt" if is_near else "unknown", words

    start = at = 0
    while at < len(run):
        ends = range(min(at + _MOST_WORDS, len(run)), at, -1)
        kind, end = next(((k, end) for end in ends if (k := kind_of(run[at:end]))), ("", at + 1))
        if kind and not (kind == "filler" and start < at):
            yield from unknown(run[start:at])
            yield kind, run[at:end]
            start = end
        at = end
    yield from unknown(run[start:])
