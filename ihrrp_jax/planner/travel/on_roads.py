"""Travel times on real roads, from a map file or an OSRM server, and the ferries among them."""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.road_map import RoadMap
from ihrrp_jax.planner.formats.map_sources import is_server
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.notices import Caveat, Note, Notice, Option
from ihrrp_jax.planner.settings import SETTINGS, Settings
from ihrrp_jax.planner.travel.roads.extract import Extract
from ihrrp_jax.planner.travel.roads.graph import STREETS
from ihrrp_jax.planner.travel.roads.profile import Profile
from ihrrp_jax.planner.travel.roads.router import Course, Degrees, Move, Report, Router, traced
from ihrrp_jax.planner.travel.roads.streets import map_box, streets_near
from ihrrp_jax.planner.travel.times import TravelTimes, cut_off_notices, moved_notices, zero_notices

Paths = Sequence[Sequence[int]]


class Roads:
    """The roads for a table's places. The setting `roads` is an extract, or a server's address.

    Attributes:
        positions: Those of the places, as the router takes them.
    """

    def __init__(self, table: SiteTable, settings: Settings, report: Report) -> None:
        if table.is_planar:
            raise InputError(
                f"{argument('roads', ...)} needs to know where on Earth the sites are, and these "
                f"lie on a plane. Name their map grid, as in {argument('crs', 'EPSG:27700')}."
            )
        self._table, self._settings, self._report = table, settings, report
        self._began, self.positions, self._streets = time.monotonic(), table.positions, None
        self.positions[:, 1] -= 360 * (self.positions[:, 1] > 180)
        roads, moving = settings.roads, Profile.read(settings.profile, settings.avoid)
        self.router: Router
        if is_server(roads):
            from ihrrp_jax.planner.travel.roads.server import Server

            self.router = server = Server(str(roads), moving, self.positions)
            self._name, source = server.name, f"the OSRM server at {server.name}"
            if settings.profile is not None:
                server.notices.append(
                    Note.ONE_PROFILE(server=server.name, profile=settings.profile)
                )
        else:
            self.router = extract = Extract(Path(roads), moving, report)
            self._name, source = str(roads), f"the roads of {roads}, by {moving.name}, from OSRM"
            self._streets = extract.folder / STREETS
        self._source = source + f", avoiding {moving.avoided}" * bool(moving.avoid)

    def checked(self, seconds: np.ndarray, on_road: Degrees) -> TravelTimes:
        """The router's table as travel times."""
        table, streets = self._table, self._streets
        np.maximum(seconds, 0, out=seconds)  # Along one stretch of road OSRM may give -0.1.
        np.fill_diagonal(seconds, 0)
        with located(f"{self._name}: "):
            notices = moved_notices(table, on_road, map_box(streets) if streets else None)
            notices += zero_notices(table, seconds, on_road) + cut_off_notices(table, seconds)
        for option in ("speed", "detour"):
            if getattr(self._settings, option) != SETTINGS[option].default:
                notices.append(Note.UNUSED_SETTING(option=Option(option), why="there are roads"))
        names = [place.name for place in table.places]
        return TravelTimes(
            seconds=seconds,
            source=self._source,
            findings=(*self.router.notices, *notices),
            is_from_map=True,
            # From their own positions, two sites in one yard might be routed within it.
            trace=partial(_trace, self.router, names, on_road, streets),
            measure=partial(_measure, self.router, self.positions, self._report),
            seconds_waited=time.monotonic() - self._began,
        )


def times_on_roads(table: SiteTable, settings: Settings, report: Report) -> TravelTimes:
    """OSRM's times between a table's places."""
    roads = Roads(table, settings, report)
    return roads.checked(*roads.router.table(roads.positions, report))


def _measure(router: Router, positions: Degrees, report: Report) -> np.ndarray | None:
    try:
        return router.table(positions, report, "distance")[0]
    except InputError:  # Some servers give only times.
        return None


def _trace(
    router: Router, names: Sequence[str], positions: Degrees, streets: Path | None, paths: Paths
) -> tuple[RoadMap, list[Notice]]:
    """The plan is made by now, so nothing that goes wrong here may cost it."""
    courses: dict[Move, Course] = {}
    trips: dict[Move, Course] = {}
    near, why = {}, "OSRM gave no course for them."
    try:
        courses.update(traced(router, positions, paths))
        trips.update(traced(router, positions, _trips_to_check(courses, paths)))
        if streets is not None:
            lines = [each.leg.line for each in courses.values() if each.leg.line is not None]
            near = streets_near(streets, np.concatenate([positions, *lines]))
    except (InputError, OSError) as error:
        why = str(error)
    except KeyboardInterrupt:
        why = "The search for their course was interrupted."
    notices, avoid = [], Option("avoid", "ferries")
    for ferry, places in _places_by_ferry(trips | courses, paths).items():
        which = f"the ferry {quote(ferry)}" if ferry else "a ferry that has no name on the map"
        notices.append(Caveat.FERRY(ferry=which, names=[names[v] for v in places], option=avoid))
    if streets is None:  # In our own graphs such a stop can only be in a building's passage.
        stuck = {v for (v, _), course in courses.items() if course.starts_badly}
        notices += Caveat.NO_STOPPING.naming(names[v] for v in sorted(stuck))
    if any(move not in courses for path in paths for move in pairwise(path)):
        notices.append(Caveat.STRAIGHT_LEGS(why=why))
    return RoadMap({move: course.leg for move, course in courses.items()}, near), notices


def _ferries(courses: Mapping[Move, Course], path: Sequence[int]) -> set[str]:
    return {name for move in pairwise(path) if move in courses for name in courses[move].ferries}


def _trips_to_check(courses: Mapping[Move, Course], paths: Paths) -> Iterator[tuple[int, int, int]]:
    """From the base to each stop and back, for the paths that take a ferry."""
    for path in paths:
        if _ferries(courses, path):
            yield from ((path[0], stop, path[-1]) for stop in path[1:-1])


def _places_by_ferry(courses: Mapping[Move, Course], paths: Paths) -> dict[str, list[int]]:
    """By the name of each ferry on the paths, the stops whose own trip from the base takes it.

    Where there are none, as on a short cut between two stops, it gives the stops on either side.
    """
    beyond: dict[str, set[int]] = {}
    beside: dict[str, set[int]] = {}
    for trip in set(_trips_to_check(courses, paths)):
        for name in _ferries(courses, trip):
            beyond.setdefault(name, set()).add(trip[1])
    for path in paths:
        for move in pairwise(path):
            for name in _ferries(courses, move):
                beside.setdefault(name, set()).update(set(move) - {path[0], path[-1]} or move)
    return {name: sorted(beyond.get(name, beside[name])) for name in sorted(beside)}
