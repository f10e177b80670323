"""What is asked of a server, and how far its answers are believed."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ihrrp_jax.planner.addresses.gazetteer import Gazetteer, Locality, Point
from ihrrp_jax.planner.addresses.matches import AddressMatch, Precision
from ihrrp_jax.planner.addresses.matching import match_in
from ihrrp_jax.planner.addresses.parts import without_asides
from ihrrp_jax.planner.addresses.spellings import WORD, folded
from ihrrp_jax.planner.addresses.whereabouts import names_recipient
from ihrrp_jax.planner.cells.text import LONGEST_CELL

# Nominatim's keys and Photon's.
_STREET = ("road", "street", "pedestrian", "footway", "square", "place", "hamlet")
_TOWNS = ("city", "town", "village", "municipality")
_PARTS = ("city_district", "district", "borough", "suburb", "quarter", "hamlet", "locality")
_REGIONS = ("county", "state", "state_district", "province", "region", "country")


class Answer(NamedTuple):
    """A place that a server has found."""

    point: Point
    regions: list[str]
    country: str
    label: str


def answer_in(lat: float, lon: float, raw: Mapping[str, Any]) -> Answer:
    """One of Nominatim's results, or of Photon's features."""
    said = raw.get("address") or raw.get("properties") or {}

    def texts(*keys: str) -> list[str]:
        return [str(said[key]) for key in keys if said.get(key)]

    is_street = said.get("type") == "street" or said.get("osm_key") == "highway"
    number = [*texts("house_number", "housenumber"), ""][0]
    street = [*texts(*_STREET[: None if number else -2], *["name"] * is_street), ""][0]
    codes = tuple(code for own in texts("postcode") for code in own.split(";"))
    locality = Locality([*texts(*_TOWNS), ""][0], tuple(texts(*_TOWNS, *_PARTS)), codes)
    label = raw.get("display_name") or ", ".join(texts("name", "street", "city", "country"))
    country = [*texts("country_code", "countrycode"), ""][0]
    point = Point(street, number, (float(lat), float(lon)), locality)
    return Answer(point, texts(*_REGIONS), country, str(label))


def query_for(address: str) -> str:
    """An address on one line, without the names and floors that would make a server miss it."""
    runs = [" ".join(run.split()) for run in re.split(r"[,;\n]", address[:LONGEST_CELL])]
    runs = [run for run in runs if WORD.search(without_asides(folded(run)))]
    first = next((i for i, run in enumerate(runs) if re.search(r"\d", run)), 0)

    def is_name(i: int, run: str) -> bool:
        words = WORD.findall(folded(run))
        return words[:2] == ["c", "o"] or (i < first and names_recipient(words))

    return ", ".join(run for i, run in enumerate(runs) if i == first or not is_name(i, run))


def match_among(answers: Sequence[Answer], address: str) -> AddressMatch:
    """A server always offers something, so its answers must pass the tests of a map's houses."""
    if not answers:
        return AddressMatch.missing("The server does not find it.")
    known = Gazetteer.of(
        [answer.point for answer in answers if answer.point.street],
        {},
        {},
        [region for answer in answers for region in answer.regions],
        [answer.country for answer in answers if answer.country],
    )
    match = match_in(known, address, is_of_server=True)
    if match.precision in (Precision.HOUSE, Precision.STREET):
        return match
    point, label = answers[0].point, answers[0].label
    precision = Precision.STREET if point.street else Precision.TOWN
    doubt = f"The server finds {'another street' if point.street else 'no street for it'}."
    return AddressMatch(point.position, precision, False, label, doubt)
