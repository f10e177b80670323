"""Travel times on real roads, from a map file or from an OSRM server."""

import re
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, located
from ihrrp_jax.model.road_map import Leg, RoadMap
from ihrrp_jax.planner.roads.extract import Extract
from ihrrp_jax.planner.roads.graph import STREETS
from ihrrp_jax.planner.roads.router import Positions, Report, Router, traced_legs
from ihrrp_jax.planner.roads.streets import map_box, streets_near
from ihrrp_jax.planner.sites.table import SiteTable
from ihrrp_jax.planner.travel.plausibility import cut_off_notices, moved_notices, zero_notices
from ihrrp_jax.planner.travel.times import TravelTimes


def times_on_roads(
    table: SiteTable, roads: PathLike, profile: str | None, report: Report
) -> TravelTimes:
    """OSRM's times between a table's places. `roads` is an extract, or a server's address."""
    if table.is_planar:
        raise InputError(
            f"{argument('roads', ...)} needs to know where on Earth the sites are, and these lie "
            f"on a plane. Name their map grid, as in {argument('crs', 'EPSG:27700')}."
        )
    began, positions, streets = time.monotonic(), table.positions, None
    positions[:, 1] -= 360 * (positions[:, 1] > 180)
    router: Router
    if re.match(r"\s*https?://", str(roads), re.I):
        from ihrrp_jax.planner.roads.server import Server

        router = Server(str(roads), profile or "car", positions)
        name, source = router.name, f"the OSRM server at {router.name}"
        if profile is not None:
            router.notices.append(
                f"An OSRM server has one profile, whatever {argument('profile', ...)} asks for. "
                f"Check that {name} is the one for {profile}."
            )
    else:
        router = Extract(Path(roads), profile or "car", report)
        name, source = str(roads), f"the roads of {roads}, by {profile or 'car'}, from OSRM"
        streets = router.folder / STREETS
    seconds, on_road = router.table(positions, report)
    np.maximum(seconds, 0, out=seconds)  # Along one stretch of road OSRM may give -0.1.
    np.fill_diagonal(seconds, 0)
    with located(f"{name}: "):
        notices = moved_notices(table, on_road, map_box(streets) if streets else None)
        notices += zero_notices(table, seconds, on_road) + cut_off_notices(table, seconds)
    return TravelTimes(
        seconds=seconds,
        source=source,
        notices=(*router.notices, *notices),
        # From their own positions, two sites in one yard might be routed within it.
        trace=partial(_trace, router, on_road, streets),
        seconds_waited=time.monotonic() - began,
    )


def _trace(
    router: Router, positions: Positions, streets: Path | None, paths: Sequence[Sequence[int]]
) -> tuple[RoadMap, list[str]]:
    """The plan is made by now, so nothing that goes wrong here may cost it."""
    legs: dict[tuple[int, int], Leg] = {}
    near, why = {}, "OSRM gave no course for them."
    try:
        legs.update(traced_legs(router, positions, paths))
        if streets is not None:
            lines = [leg.line for leg in legs.values() if leg.line is not None]
            near = streets_near(streets, np.concatenate([positions, *lines]))
    except (InputError, OSError) as error:
        why = str(error)
    except KeyboardInterrupt:
        why = "The search for their course was interrupted."
    is_whole = all(RoadMap(legs).km(path) is not None for path in paths)
    notice = f"Some legs are drawn straight and have no distance; their times are real. {why}"
    return RoadMap(legs, near), [notice] * (not is_whole)
