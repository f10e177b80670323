"""OSRM in this process, on the graph of an extract."""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Int

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.notices import Notice
from ihrrp_jax.planner.travel.roads import table_pages
from ihrrp_jax.planner.travel.roads.graph import GRAPH, graph_folder
from ihrrp_jax.planner.travel.roads.profile import Profile
from ihrrp_jax.planner.travel.roads.router import Degrees, Report, RoadTable, pages_of, positions_of

_PAGE_SIZE = 1_100  # Rows and columns. A cell takes 120 bytes while it is read.


class Extract:
    """A `Router` for a map file. Nothing leaves the machine."""

    def __init__(self, path: Path, profile: Profile, report: Report) -> None:
        self._exclude = list(profile.avoid)
        self.notices: list[Notice] = []
        self.folder = graph_folder(path, profile, report)
        self._graph = str(self.folder / GRAPH)
        try:
            self._engine = table_pages.engine_of(self._graph)
        except RuntimeError as error:
            raise InputError(
                f"{path}: its graph is damaged ({quote(str(error))}). Delete {self.folder}."
            ) from None

    def table(self, positions: Degrees, report: Report, of: str = "duration") -> RoadTable:
        size = len(positions)
        seconds, on_road = np.empty((size, size)), np.empty((size, 2))
        pages = pages_of(_by_area(positions), _PAGE_SIZE)
        requests: list[dict[str, list[Any]]] = [
            {
                "coordinates": _coordinates(positions[page.places]),
                "sources": page.sources,
                "destinations": page.destinations,
                "exclude": self._exclude,
                "annotations": [of],
            }
            for page in pages
        ]
        half = -(-len(pages) // 2)  # These pages have every place among their columns.
        with _second_process(self._graph, requests[half:]) as output:
            for i, (page, request) in enumerate(zip(pages, requests, strict=True)):
                report(Progress(fraction=min(i / half, 1)))
                length = len(page.rows) * len(page.columns) * seconds.itemsize
                if i < half or len(content := output(length)) < length:
                    content, waypoints = table_pages.page_of(self._engine, request)
                    on_road[page.columns] = positions_of(waypoints)
                block = np.frombuffer(content).reshape(len(page.rows), -1)
                seconds[np.ix_(page.rows, page.columns)] = block
        return seconds, on_road

    def route(self, positions: Degrees) -> Any:
        import osrm

        asked = osrm.RouteParameters(
            coordinates=_coordinates(positions),
            geometries="geojson",
            overview="false",
            steps=True,
            exclude=self._exclude,
            continue_straight=False,
            generate_hints=False,
        )
        try:
            return self._engine.Route(asked)
        except RuntimeError:
            return None


def _by_area(positions: Degrees) -> Int[np.ndarray, " places"]:
    """The places in an order that keeps neighbours together, in which OSRM is a fifth faster."""
    strips = positions[:, 0].argsort().argsort() // math.isqrt(len(positions))
    return np.lexsort((positions[:, 1], strips))


@contextmanager
def _second_process(graph: str, requests: list[Any]) -> Iterator[Callable[[int], bytes]]:
    """Start `table_pages`. Gives what reads the next bytes of its result; none if it failed."""
    process = None
    with ExitStack() as stack:
        with suppress(OSError):
            if requests:
                given, result = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
                given.write(json.dumps([graph, requests]).encode())
                given.seek(0)
                command = [sys.executable, "-P", table_pages.__file__]
                process = stack.enter_context(
                    subprocess.Popen(command, stdin=given, stdout=result, stderr=subprocess.DEVNULL)
                )
                stack.callback(process.kill)

        def read(length: int) -> bytes:
            if process is not None and process.returncode is None:
                process.wait()
                result.seek(0)
            return result.read(length) if process and process.returncode == 0 else b""

        yield read


def _coordinates(positions: Degrees) -> list[tuple[float, float]]:
    return [(lon, lat) for lat, lon in positions.tolist()]
