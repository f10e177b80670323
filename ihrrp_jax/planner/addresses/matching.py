"""Finds one address in a gazetteer. It is sure only if all that was typed bears the house out."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.addresses.gazetteer import Gazetteer, Locality, Point
from ihrrp_jax.planner.addresses.matches import AddressMatch, Precision
from ihrrp_jax.planner.addresses.parts import house_number, parts_around
from ihrrp_jax.planner.addresses.readings import Reading, best_reading, misspelt, other_houses
from ihrrp_jax.planner.addresses.spellings import KIND_WORDS, PARTICLES, folded
from ihrrp_jax.planner.addresses.whereabouts import Whereabouts, names_recipient, whereabouts_in
from ihrrp_jax.planner.cells.text import LONGEST_CELL, set_of
from ihrrp_jax.planner.notices import some

SEVERAL_HOUSES = "Several houses have this address"
_SAME_HOUSE_METRES, _OTHER_STREET_METRES, _METRES_PER_DEGREE = 150, 500, 111_195
_MOST_COMPARED = 50
_TELLING_LETTERS = 9  # A shorter name is often one letter from that of a real street elsewhere.
# Beside a street's name, these make it that of another street.
_QUALIFIERS = set_of(
    """old new upper lower great little high inner outer back vieux vieille ancien ancienne nouveau
    nouvelle grand grande petit petite haut haute bas basse iso pieni vanha uusi oude nieuwe gamla
    nya stora lilla ober unter under hinter vorder neu alt gross klein bei vor"""
).union(
    KIND_WORDS,
    PARTICLES,
    (
        stem + ending
        for stem in set_of(
            """alt neu ober unter hinter vorder mittler inner ausser aeusser gross klein lang kurz
            nordlich sudlich ostlich westlich"""
        )
        for ending in ("e", "er", "es", "en")
    ),
)


class _Found(NamedTuple):
    """The points of a reading's streets in the localities that suit an address best."""

    reading: Reading
    points: list[Point]
    houses: list[Point]
    is_suitable: bool


def match_in(known: Gazetteer, address: str, *, is_of_server: bool = False) -> AddressMatch:
    """A server's gazetteer has only a few of the world's houses, so there the town is needed."""
    source = "The server" if is_of_server else "The map"
    text = " ".join(folded(address[:LONGEST_CELL]).split())
    if (reading := best_reading(text, known)) is None:
        return _town_in(text, known, source)
    where = whereabouts_in(reading.parts, known)
    found = _points_of(reading, where, known)
    if not found.is_suitable and not reading.typos and (near := misspelt(reading.span, known, 1)):
        other = _points_of(near._replace(typos=2), where, known)  # As typed, it is a street too.
        found = other if other.is_suitable and other.houses else found
    number = reading.parts.number
    point = _likeliest(found.houses, where, known) or _neighbour(found.points, number)
    doubt = next(_doubts(found, point, where, known, source), "")
    is_placed = where.names_town_of(point.locality) or where.names_postcode_of(point.locality)
    doubt = doubt or "It names no town." * (is_of_server and not is_placed)
    precision = Precision.HOUSE if found.houses else Precision.STREET
    street = f"{point.street} {point.number}" if number else point.street
    town = " ".join([*point.locality.postcodes[:1], point.locality.town]).strip()
    words = ", ".join(filter(None, [street.strip(), town]))
    return AddressMatch(point.position, precision, not doubt, words, doubt, is_placed)


def _town_in(text: str, known: Gazetteer, source: str) -> AddressMatch:
    where = whereabouts_in(parts_around("", text, known.postcodes), known)
    names = [min(own) for own in (*where.towns, *where.perhaps_towns)]
    names = names or [own.town for own in known.localities if where.names_postcode_of(own)]
    if not (name := next(filter(None, names), None)):
        return AddressMatch.missing(f"{source} has neither its street nor its town.")
    lat, lon = known.town_positions[name]
    return AddressMatch((lat, lon), Precision.TOWN, False, name, f"{source} has no such street.")


def _points_of(reading: Reading, where: Whereabouts, known: Gazetteer) -> _Found:
    streets = dict.fromkeys(street for own in reading.streets.values() for street in own)
    groups = [group for street in streets for group in known.points_on(street).items()]
    tests: list[Callable[[Locality], bool]] = [
        lambda own: where.allows_town(own) and where.allows_postcode(own),
        where.names_town_of,
        where.names_postcode_of,
        lambda _: True,
    ]
    tries = ([p for own, points in groups if test(own) for p in points] for test in tests)
    rank, points = next((rank, points) for rank, points in enumerate(tries) if points)
    typed = house_number(reading.parts.number)
    wanted = set(typed.singles[:1])  # In "12-2" the second may be a flat.
    houses = [p for p in points if not wanted.isdisjoint(house_number(p.number).singles)]
    houses.sort(key=lambda point: house_number(point.number).whole != typed.whole)
    return _Found(reading, points, houses, rank == 0)


def _metres(a: Sequence[float], b: Sequence[float]) -> float:
    east = ((a[1] - b[1] + 180) % 360 - 180) * math.cos(math.radians(a[0]))
    return _METRES_PER_DEGREE * math.hypot(a[0] - b[0], east)


def _likeliest(houses: list[Point], where: Whereabouts, known: Gazetteer) -> Point | None:
    """Of those nearest to the town that is named, the one amid the others with its number."""
    if not houses:
        return None
    first = houses[0]
    if where.towns and not where.allows_town(first.locality):
        middle = known.town_positions[min(where.towns[0])]
        first = min(houses, key=lambda house: _metres(house.position, middle))
    same = [
        house
        for house in houses[:_MOST_COMPARED]
        if house_number(house.number) == house_number(first.number)
        and _metres(house.position, first.position) < _OTHER_STREET_METRES
    ]
    spread = {a: sum(_metres(a.position, b.position) for b in same) for a in same}
    return min(same, key=spread.__getitem__, default=first)


def _neighbour(points: list[Point], number: str) -> Point:
    """The house with the nearest number, on the same side if need be; or the street's middle."""

    def value(text: str) -> int:
        return int(re.sub(r"\D", "", house_number(text).singles[0]))

    houses = [point for point in points if house_number(point.number).singles]
    if not (number and houses):
        own = sorted(p for p in points if p.locality.town == points[0].locality.town)
        return sorted(own, key=lambda point: point.position)[len(own) // 2]._replace(number="")
    gaps = [abs(value(house.number) - value(number)) for house in houses]
    return min(zip((gap + 4 * (gap % 2) for gap in gaps), houses, strict=True))[1]


def _doubts(
    found: _Found, point: Point, where: Whereabouts, known: Gazetteer, source: str
) -> Iterator[str]:
    """All that speaks against a point, the weightiest first."""
    reading, locality = found.reading, point.locality
    street, number = quote(point.street), reading.parts.number
    has_town, has_postcode = where.names_town_of(locality), where.names_postcode_of(locality)
    for second in other_houses(reading, known):
        streets = second.streets[second.span.key]
        if point.street not in streets or second.parts.number != number:
            yield f"It holds a second address, {quote(f'{streets[0]} {second.parts.number}')}."
    if not where.allows_town(locality):
        town = min([*where.towns, *where.perhaps_towns][0])
        if where.towns or not has_postcode:
            yield f"{source} does not have {street} in {town}."
    if unknown := where.unknown_after * (not has_town):
        yield f"{source} has no town {quote(unknown[-1])}."
    if not where.allows_postcode(locality):
        yield f"{source} does not have {street} with the postcode {where.postcodes[0].upper()}."
    if (country := where.foreign_country(locality, known)) and not (has_town and has_postcode):
        yield f"{source} does not have it in {country}."
    if not number:
        yield "It has no house number."
    if not found.houses:
        yield f"{source} has no number {number} in {street}."
    if reading.parts.has_two_numbers:
        yield "It has a number both before and after the street."
    if _may_go_on(reading, where, has_town=has_town):
        words = quote(" ".join(where.unknown_beside))
        yield f"With {words} it may be another street than {street}."
    if reading.typos:
        near = {own.street for own in found.points}
        if not any(near <= set(streets) for streets in reading.streets.values()):
            yield f"Its street may be any of {some(list(map(quote, sorted(near))), 4)}."
        if reading.typos > 1 or not reading.is_typo_of(point.street):
            yield f"Its street is only similar to {street}."
        if not (has_town or has_postcode) and len(reading.span.key) < _TELLING_LETTERS:
            yield f"Its street is only similar to {street}, and no town bears that out."
    if far := [h for h in found.houses if _metres(h.position, point.position) > _SAME_HOUSE_METRES]:
        towns = sorted({house.locality.town for house in (point, *far)} - {""})
        apart = f"{_metres(far[0].position, point.position):,.0f} m apart"
        yield f"{SEVERAL_HOUSES}, {f'in {some(towns, 4)}' if len(towns) > 1 else apart}."
    if not (has_town or has_postcode):
        if where.unknown_before:
            yield f"It names no town, unless {quote(where.unknown_before[0])} is one."
        # A map has only some of the houses, so the other town's street may have this number too.
        for other in (own for own in found.points if own.locality.town != locality.town):
            if _metres(other.position, point.position) > _OTHER_STREET_METRES:
                yield f"It names no town, and {other.locality.town or 'another'} has {street} too."


def _may_go_on(reading: Reading, where: Whereabouts, *, has_town: bool) -> bool:
    """Whether the words beside the street may belong to its name, and are no firm's."""
    if not (words := where.unknown_beside):
        return False
    if reading.parts.is_number_first:
        return not (where.postcodes and words[1:2] == where.postcodes[:1])  # As in "F-75001".
    if words[-1] in _QUALIFIERS or reading.span.before.endswith("-"):
        return True
    return not (names_recipient(words) or (has_town and len(words) > 1))
