"""What the planner asks of OSRM, wherever it runs, and how its replies are read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.result import Progress
from ihrrp_jax.model.road_map import Leg
from ihrrp_jax.planner.notices import Notice

Move: TypeAlias = tuple[int, int]
Degrees: TypeAlias = Float[np.ndarray, "places 2"]  # Latitudes and longitudes.
RoadTable: TypeAlias = tuple[Float[np.ndarray, "places places"], Degrees]
Report: TypeAlias = Callable[[Progress], None]
_MOST_LEGS = 24  # Of one request. Servers seldom allow fewer.


class Page(NamedTuple):
    """A block of the table. `sources` and `destinations` are its rows and columns in `places`."""

    rows: Int[np.ndarray, " _"]
    columns: Int[np.ndarray, " _"]
    places: Int[np.ndarray, " _"]
    sources: list[int]
    destinations: list[int]


class Course(NamedTuple):
    """A move's way, and what a crew should know of it."""

    leg: Leg
    ferries: frozenset[str]  # Their names; "" for one without.
    starts_badly: bool  # By car on a motorway or in a tunnel.


class Router(Protocol):
    """OSRM with one map and one profile."""

    notices: list[Notice]

    def table(self, positions: Degrees, report: Report, of: str = "duration") -> RoadTable:
        """The seconds between places, infinite if there is no way, and where each meets a road.

        A table of "distance" has the metres of the same ways.
        """

    def route(self, positions: Degrees) -> Any:
        """The route service's reply for some stops in turn, with steps; None if there is no way.

        It may turn round at a stop, as the table assumes.
        """


def pages_of(places: Int[np.ndarray, " places"], size: int) -> list[Page]:
    """The blocks of at most `size` rows and columns that make up the table, row by row."""
    pages = []
    for rows, columns in product(np.array_split(places, -(-len(places) // size)), repeat=2):
        # OSRM wants two positions at least.
        both = rows if rows is columns and len(rows) > 1 else np.concatenate([rows, columns])
        last = list(range(len(both) - len(columns), len(both)))
        pages.append(Page(rows, columns, both, list(range(len(rows))), last))
    return pages


def positions_of(waypoints: Iterable[Any]) -> Degrees:
    """Where the waypoints of a reply lie."""
    return np.array([list(each["location"])[::-1] for each in waypoints], dtype=np.float64)


def traced(
    router: Router, positions: Degrees, paths: Iterable[Sequence[int]]
) -> Iterator[tuple[Move, Course]]:
    """Each different move of some paths, with its way. Those that have none are left out."""
    seen: set[Move] = set()
    runs: list[list[int]] = []
    for start, end in (move for path in paths for move in pairwise(path)):
        if (start, end) not in seen:
            seen.add((start, end))
            if runs and runs[-1][-1] == start and len(runs[-1]) <= _MOST_LEGS:
                runs[-1].append(end)
            else:
                runs.append([start, end])
    while runs:
        run = runs.pop()
        if len(courses := _courses_of(router.route(positions[run]))) == len(run) - 1:
            yield from zip(pairwise(run), courses, strict=True)
        elif len(run) > 2:
            runs += map(list, pairwise(run))


def _courses_of(reply: Any) -> list[Course]:
    try:
        return [_course_of(leg) for leg in reply["routes"][0]["legs"]]
    except (TypeError, KeyError, IndexError, ValueError):
        return []


def _course_of(leg: Any) -> Course:
    steps = list(leg["steps"])[:-1]  # The last is the arrival, which goes nowhere.
    lines = [list(map(list, step["geometry"]["coordinates"])) for step in steps]
    points = [lines[0][0], *(point for line in lines for point in line[1:])]
    line = np.array([(lat, lon) for lon, lat in points], dtype=np.float64)
    if not np.isfinite(line).all():
        raise ValueError
    start = steps[0]["intersections"][0]
    classes = start["classes"] if "classes" in start else ()  # noqa: SIM401 (The engine's is no dict.)
    return Course(
        Leg(float(leg["distance"]), line),
        frozenset(str(step["name"]) for step in steps if step["mode"] == "ferry"),
        steps[0]["mode"] == "driving" and not {"motorway", "tunnel"}.isdisjoint(classes),
    )
