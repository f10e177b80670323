"""What the planner asks of OSRM, wherever it runs, and how its replies are read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.result import Progress
from ihrrp_jax.model.road_map import Leg

PROFILES = ("car", "bike", "foot")
Positions: TypeAlias = Float[np.ndarray, "places 2"]  # Latitudes and longitudes.
Report: TypeAlias = Callable[[Progress], None]
_MOST_LEGS = 24  # Of one request. Servers seldom allow fewer.


class RoadTable(NamedTuple):
    """The seconds between places, infinite where there is no way, and where each meets a road."""

    seconds: Float[np.ndarray, "places places"]
    on_road: Positions


class Page(NamedTuple):
    """A block of the table. `sources` and `destinations` are its rows and columns in `places`."""

    rows: Int[np.ndarray, " _"]
    columns: Int[np.ndarray, " _"]
    places: Int[np.ndarray, " _"]
    sources: list[int]
    destinations: list[int]


class Router(Protocol):
    """OSRM with one map and one profile."""

    notices: list[str]

    def table(self, positions: Positions, report: Report) -> RoadTable:
        """The times between all pairs."""

    def route(self, positions: Positions) -> Any:
        """The route service's reply for some stops in turn, with GeoJSON; None if there is no way.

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


def positions_of(waypoints: Iterable[Any]) -> Positions:
    """Where the waypoints of a reply lie."""
    return np.array([list(each["location"])[::-1] for each in waypoints], dtype=np.float64)


def traced_legs(
    router: Router, positions: Positions, paths: Iterable[Sequence[int]]
) -> Iterator[tuple[tuple[int, int], Leg]]:
    """Each different move of some paths, with its way. Those that have none are left out."""
    seen: set[tuple[int, int]] = set()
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
        if legs := _legs_of(router.route(positions[run]), len(run) - 1):
            yield from zip(pairwise(run), legs, strict=True)
        elif len(run) > 2:
            runs += map(list, pairwise(run))


def _legs_of(reply: Any, count: int) -> list[Leg] | None:
    """The route's line comes whole. Each leg says how many of its segments it has."""
    try:
        route = reply["routes"][0]
        line = np.array(list(map(list, route["geometry"]["coordinates"])), dtype=np.float64)[
            :, ::-1
        ]
        legs = [
            (float(leg["distance"]), len(leg["annotation"]["distance"])) for leg in route["legs"]
        ]
    except (TypeError, KeyError, IndexError, ValueError):
        return None
    if len(legs) != count or line.shape[1] != 2 or not np.isfinite(line).all():
        return None
    ends = np.cumsum([0, *(segments for _, segments in legs)]) if count > 1 else [0, len(line) - 1]
    if ends[-1] != len(line) - 1:
        return None
    return [Leg(m, line[a : b + 1]) for (m, _), (a, b) in zip(legs, pairwise(ends), strict=True)]
