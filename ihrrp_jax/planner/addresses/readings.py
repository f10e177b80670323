"""Which words of a typed address are its street."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ihrrp_jax.planner.addresses.gazetteer import Gazetteer
from ihrrp_jax.planner.addresses.parts import Parts, parts_around
from ihrrp_jax.planner.addresses.spellings import KIND_WORDS, ORDINAL, WORD, folded, forms_of

_MOST_WORDS = 9
_SHORTEST_WITH = {1: 4, 2: 9}  # The letters that a name needs for a guess with so many typos.


class Span(NamedTuple):
    """Some words in a row, with the text before and after them."""

    words: list[str]
    before: str
    after: str

    @property
    def key(self) -> str:
        """Their spelling."""
        return "".join(self.words)


class Reading(NamedTuple):
    """A span as a street: for each spelling that it may be meant as, the streets with that."""

    span: Span
    parts: Parts
    streets: dict[str, list[str]]
    typos: int

    @property
    def merit(self) -> tuple[int, int]:
        """A number beside it counts most, and then how much of the address it explains."""
        return self.parts.closeness, len(self.span.key) - 2 * self.typos

    @property
    def is_whole(self) -> bool:
        """Whether it has a number on one side, and no more words on the other."""
        parts = self.parts
        return bool(parts.number) and not (
            parts.after[0] if parts.is_number_first else parts.before[-1]
        )

    def is_typo_of(self, street: str) -> bool:
        """Whether a slip explains it. None leads from Oak St to Oak Ct, or from 5th to 6th."""
        words, key = WORD.findall(folded(street)), self.span.key
        forms = {form for word in words for form in forms_of(word)}
        kinds = {*KIND_WORDS.intersection(self.span.words)}
        kinds.update(key[-1] * self.span.after.startswith("."))  # "Schulw." is not "Schulg."
        return (
            len(key) > _SHORTEST_WITH[1]
            and all(any(form.endswith(kind) for form in forms) for kind in kinds)
            and re.findall(r"\d+", key) == re.findall(r"\d+", " ".join(words))
        )


def _spans(text: str) -> Iterator[Span]:
    words = list(WORD.finditer(text))
    endings = {ordinal.end(1) for ordinal in ORDINAL.finditer(text)}
    for i, first in (pair for pair in enumerate(words) if pair[1].start() not in endings):
        for j, last in enumerate(words[i : i + _MOST_WORDS], start=i):
            if re.search("[,;]", text[first.start() : last.end()]):
                break
            own = [word[0] for word in words[i : j + 1]]
            yield Span(own, text[: first.start()], text[last.end() :])


def _reading(span: Span, streets: dict[str, list[str]], typos: int, known: Gazetteer) -> Reading:
    return Reading(span, parts_around(span.before, span.after, known.postcodes), streets, typos)


def misspelt(span: Span, known: Gazetteer, typos: int) -> Reading | None:
    """A span as any of the streets that it is so near to."""
    names, key = known.streets.names, span.key
    near = known.streets.near(key, typos) if len(key) >= _SHORTEST_WITH[typos] else []
    streets = {spelling: names[spelling] for spelling in near}
    if key in known.short_spellings:
        streets[f" {key}"] = known.short_spellings[key]
    return _reading(span, streets, typos, known) if streets else None


def _as_typed(spans: Iterable[Span], known: Gazetteer) -> list[Reading]:
    names = known.streets.names
    return [_reading(s, {s.key: names[s.key]}, 0, known) for s in spans if s.key in names]


def other_houses(reading: Reading, known: Gazetteer) -> list[Reading]:
    """The streets with a number in the text that a reading leaves over."""
    before, after, number = reading.span.before, reading.span.after, reading.parts.number
    if number and reading.parts.is_number_first:
        before = before.rpartition(number)[0]
    elif number:
        after = after.partition(number)[2]
    return [own for own in _as_typed([*_spans(before), *_spans(after)], known) if own.parts.number]


def best_reading(text: str, known: Gazetteer) -> Reading | None:
    """The likeliest street in a folded text. Typos are looked for only if they may help."""
    readings = _as_typed(spans := list(_spans(text)), known)
    best = max(readings, key=lambda reading: reading.merit, default=None)
    if best and best.is_whole:
        return best
    spans = [span for span in spans if _may_be_street(span, known)]
    for typos in _SHORTEST_WITH:
        readings += filter(None, (misspelt(span, known, typos) for span in spans))
        best = max(readings, key=lambda reading: reading.merit, default=None)
        if best and best.parts.number:
            break
    is_town = best and not best.parts.number and best.span.key in known.towns.names
    return None if is_town else best


def _may_be_street(span: Span, known: Gazetteer) -> bool:
    """It must end at a number or a comma, unless it follows a number."""
    if span.words[0].isdecimal() or span.words[-1].isdecimal() or span.key in known.towns.names:
        return False
    is_at_end = re.match(r"[\W_]*(\d|$|n[ro]?\b)|\W*[,;]", span.after)
    return bool(is_at_end or re.search(r"(?<!\d)\d{1,4} ?([a-z]|bis|ter)?\W*$", span.before))
