"""The addresses of a map, or of a server's answer, arranged to be looked up."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

from ihrrp_jax.planner.addresses.spellings import joined, spellings_of


class Locality(NamedTuple):
    """What may follow a street in an address. `names` are those of its town, village and part."""

    town: str
    names: tuple[str, ...]
    postcodes: tuple[str, ...]
    country: str = ""  # Its code, if that is known.


class Point(NamedTuple):
    """A house, or without a number a point on the street itself."""

    street: str
    number: str
    position: tuple[float, float]
    locality: Locality


def postcode_key(text: str) -> str:
    """Spreadsheets drop the zeros at the start."""
    return joined(text).lstrip("0")


class Spellings:
    """The names that each spelling stands for."""

    def __init__(self, names: Mapping[str, list[str]]) -> None:
        self.names = names
        self.near = lru_cache(maxsize=2**14)(self._near)

    @cached_property
    def _by_length(self) -> dict[int, list[str]]:
        found = defaultdict(list)
        for spelling in self.names:
            found[len(spelling)].append(spelling)
        return dict(found)

    def _near(self, typed: str, typos: int) -> list[str]:
        """The spellings within so many letters that are wrong, missing, extra or swapped."""
        from rapidfuzz.distance import OSA
        from rapidfuzz.process import extract

        lengths = range(len(typed) - typos, len(typed) + typos + 1)
        return [
            spelling
            for known in filter(None, map(self._by_length.get, lengths))
            for spelling, *_ in extract(
                typed, known, scorer=OSA.distance, score_cutoff=typos, limit=None
            )
        ]


@dataclass(frozen=True)
class Gazetteer:
    """Its fields are plain JSON."""

    packed: dict[str, str]  # Each street's points, as JSON that is read only when it is needed.
    localities: list[Locality]
    street_spellings: dict[str, list[str]]
    short_spellings: dict[str, list[str]]  # Without words such as "de la".
    town_spellings: dict[str, list[str]]
    town_positions: dict[str, tuple[float, float]]
    regions: list[str]  # Spellings.
    countries: list[str]  # Codes.

    @classmethod
    def of(
        cls,
        points: Iterable[Point],
        towns: Mapping[str, tuple[float, float]],
        translations: Mapping[str, Iterable[str]],
        regions: Iterable[str],
        countries: Iterable[str],
    ) -> Self:
        """`towns` has the middle of those whose middle is known."""
        numbers: dict[Locality, int] = {}
        streets: dict[str, dict[int, list[tuple[str, float, float]]]] = {}
        positions = dict(towns)
        for street, number, (lat, lon), locality in points:
            if locality not in numbers:
                numbers[locality] = len(numbers)
                for name in locality.names:
                    positions.setdefault(name, (lat, lon))
            own = streets.setdefault(street, {}).setdefault(numbers[locality], [])
            own.append((number, round(lat, 7), round(lon, 7)))

        def spelled(names: Iterable[str], **how: bool) -> dict[str, list[str]]:
            found = defaultdict(list)
            for name in names:
                # As in "Station Hall, High Street", "Buchs (SG)" and "Rue Haute - Hoogstraat".
                parts = [name.rpartition(",")[2], name.partition("(")[0]]
                parts += name.replace(" - ", "/").split("/")
                forms = {name, *parts, *translations.get(name, ())}
                for spelling in set().union(*(spellings_of(form, **how) for form in forms)):
                    found[spelling].append(name)
            return dict(found)

        whole, short = spelled(streets), spelled(streets, has_particles=False)
        return cls(
            {street: json.dumps(list(own.items())) for street, own in streets.items()},
            list(numbers),
            whole,
            {key: names for key, names in short.items() if names != whole.get(key)},
            spelled(positions),
            positions,
            list(spelled(regions)),
            sorted({code.upper() for code in countries}),
        )

    def as_json(self) -> bytes:
        """What `from_json` reads."""
        return json.dumps([getattr(self, own.name) for own in fields(self)]).encode()

    @classmethod
    def from_json(cls, content: bytes) -> Self:
        """Raises ValueError or TypeError if it is damaged."""
        packed, localities, *others = json.loads(content)
        own = [Locality(a, tuple(b), tuple(c), d) for a, b, c, d in localities]
        return cls(packed, own, *others)

    @cached_property
    def streets(self) -> Spellings:
        """By their spellings."""
        return Spellings(self.street_spellings)

    @cached_property
    def towns(self) -> Spellings:
        """The same, with villages and parts of towns."""
        return Spellings(self.town_spellings)

    @cached_property
    def postcodes(self) -> frozenset[str]:
        """Their keys."""
        return frozenset(postcode_key(code) for own in self.localities for code in own.postcodes)

    @cached_property
    def _unpacked(self) -> dict[str, dict[Locality, list[Point]]]:
        return {}

    def points_on(self, street: str) -> dict[Locality, list[Point]]:
        """Those of all streets with this name."""
        if street not in self._unpacked:
            own = ((self.localities[i], points) for i, points in json.loads(self.packed[street]))
            self._unpacked[street] = {
                place: [Point(street, number, (lat, lon), place) for number, lat, lon in points]
                for place, points in own
            }
        return self._unpacked[street]
