"""The gazetteer of a map file: made once, and kept by the file's content."""

import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import write_bytes
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.addresses.gazetteer import Gazetteer, Point
from ihrrp_jax.planner.addresses.localities import (
    LOWEST_LEVEL,
    PART_REACH,
    POSTAL,
    TOWN_LEVELS,
    TOWN_REACH,
    Boundary,
    Place,
    Tagged,
    localities_of,
)
from ihrrp_jax.planner.formats.cache import cache_folder
from ihrrp_jax.planner.formats.map_sources import check_installed, identify

_LAYOUT = 2  # Of the cached file. Raise it when what goes into it changes.
_OBJECTS_PER_REPORT, _OBJECTS_PER_MB = 5_000, 5_000  # The latter only paces the progress bar.
_TICK_SECONDS = 0.2
_lock = threading.Lock()
_last: dict[str, Gazetteer] = {}  # By the map's digest.


def gazetteer_of(extract: Path, report: Callable[[Progress], None]) -> Gazetteer:
    """The addresses in a map. Of several threads, one reads it and the others wait."""
    suffix, digest = identify(extract)
    while not _lock.acquire(timeout=_TICK_SECONDS):
        report(Progress(fraction=0))
    try:
        if digest not in _last:
            _last.clear()
            _last[digest] = _cached(extract, suffix, digest, report)
        return _last[digest]
    finally:
        _lock.release()


def _cached(
    extract: Path, suffix: str, digest: str, report: Callable[[Progress], None]
) -> Gazetteer:
    path = cache_folder("addresses")[0] / f"{digest[:32]}-{_LAYOUT}.json"
    with suppress(OSError, ValueError, TypeError):
        return Gazetteer.from_json(path.read_bytes())
    check_installed()
    report(Progress(fraction=0, notice=f"Reading the addresses in {extract}. This is done once."))
    try:
        content = _Content(extract, suffix, report, with_areas=True)
    except RuntimeError:  # Areas need a file in order, and a map edited by hand may not be.
        try:
            content = _Content(extract, suffix, report, with_areas=False)
        except RuntimeError as error:
            raise InputError(
                f"{extract}: cannot be read ({quote(str(error))}). Download it again, as it may be "
                "cut short."
            ) from None
    gazetteer = content.gazetteer()
    with suppress(InputError, OSError):  # A full disk only makes the next run slower.
        write_bytes(path, gazetteer.as_json())
    return gazetteer


class _Content:
    """What a map says of addresses."""

    def __init__(
        self, extract: Path, suffix: str, report: Callable[[Progress], None], *, with_areas: bool
    ) -> None:
        import osmium
        from osmium.filter import KeyFilter, TagFilter

        self._points: list[Tagged] = []
        self._places: list[Place] = []
        self._boundaries: list[Boundary] = []
        self._translations: dict[str, set[str]] = defaultdict(set)
        self._regions, self._countries = set[str](), set[str]()
        file = osmium.io.File(str(extract), suffix.lstrip("."))
        relations: Any = osmium.FileProcessor(file, osmium.osm.RELATION)
        self._street_of = {
            (member.type, member.ref): each.tags.get("name", "")
            for each in relations.with_filter(TagFilter(("type", "associatedStreet")))
            for member in each.members
        }
        source: Any = osmium.FileProcessor(file).with_locations()
        if with_areas:
            source = source.with_areas(KeyFilter("addr:housenumber", "boundary"))
        usual = 1 + _OBJECTS_PER_MB * extract.stat().st_size / 2**20
        wanted = KeyFilter("addr:housenumber", "name", "postal_code")
        for count, each in enumerate(source.with_filter(wanted)):
            if count % _OBJECTS_PER_REPORT == 0:
                report(Progress(fraction=count / (count + usual)))
            self._take(each)

    def _take(self, each: Any) -> None:
        kind, get = each.type_str(), each.tags.get
        if kind == "a" and get("boundary"):
            self._take_boundary(each)
        if kind == "r" or (kind == "a" and each.from_way()):
            return
        name, number, place = get("name"), get("addr:housenumber"), get("place")
        is_street = name and kind == "w" and (get("highway") or place == "square")
        is_place = name and (place in TOWN_REACH or place in PART_REACH)
        if place == "country" and get("ISO3166-1"):
            self._countries.add(get("ISO3166-1"))
        if not (number or is_street or is_place) or not (corners := _corners(each)):
            return
        lats, lons = zip(*corners, strict=True)
        middle = sum(lats) / len(lats), sum(lons) / len(lons)
        if number:
            part = get("addr:suburb") or get("addr:hamlet") or get("addr:place", "")
            street = get("addr:street") or get("addr:place") or self._street_of.get((kind, each.id))
            country = code.upper() if len(code := get("addr:country", "")) == 2 else ""
            own = get("addr:city", ""), get("addr:postcode", ""), part, country
            self._points += [Tagged(street, number, middle, *own)] if street else []
            if country:
                self._countries.add(country)
        if is_street:
            self._points.append(Tagged(name, "", corners[len(corners) // 2]))
        if is_place:
            self._places.append(Place(name, place, middle))
        if is_street or is_place:
            self._translate(each.tags)

    def _take_boundary(self, area: Any) -> None:
        get = area.tags.get
        name, level = get("name"), get("admin_level", "")
        if get("boundary") == "postal_code":
            name, level = get("postal_code"), str(POSTAL)
        elif get("boundary") != "administrative":
            return
        if not (name and level.isdecimal() and int(level) <= LOWEST_LEVEL):
            return
        self._translate(area.tags)
        if POSTAL < int(level) <= TOWN_LEVELS.start:
            self._regions.add(name)
        if int(level) == POSTAL or int(level) >= TOWN_LEVELS.start:
            rings = (r for outer in area.outer_rings() for r in (outer, *area.inner_rings(outer)))
            self._boundaries.append(Boundary(name, int(level), [np.array(_on(r)) for r in rings]))

    def _translate(self, tags: Any) -> None:
        for key, text in tags:
            if key.startswith("name:") and len(key) <= len("name:gsw"):
                self._translations[tags.get("name")].add(text)

    def gazetteer(self) -> Gazetteer:
        """The same, to be looked up."""
        localities = localities_of(self._points, self._places, self._boundaries)
        pairs = zip(self._points, localities, strict=True) if self._points else ()
        points = (Point(own.street, own.number, own.position, place) for own, place in pairs)
        # Of namesakes, the larger place is written last.
        places = sorted(self._places, key=lambda place: TOWN_REACH.get(place.kind, 0))
        towns = {place.name: place.position for place in places}
        return Gazetteer.of(points, towns, self._translations, self._regions, self._countries)


def _on(nodes: Any) -> list[tuple[float, float]]:
    """The positions of those nodes that are in the extract."""
    return [(at.lat, at.lon) for node in nodes if (at := node.location).valid()]


def _corners(each: Any) -> list[tuple[float, float]]:
    if each.is_node():
        return _on([each])
    rings = each.outer_rings() if each.is_area() else [each.nodes]
    return list(dict.fromkeys(corner for ring in rings for corner in _on(ring)))
