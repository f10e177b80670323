"""The map: a project's places, the streets around them, and the course of routes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import Progress
from ihrrp_jax.model.road_map import CREDIT, RoadMap
from ihrrp_jax.planner.formats.map_sources import is_server
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.outputs.page.map_data import Frame
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.planner.travel.roads.graph import STREETS, graph_folder
from ihrrp_jax.planner.travel.roads.profile import Profile
from ihrrp_jax.planner.travel.roads.streets import map_box, streets_near
from ihrrp_jax.project.basis import Basis
from ihrrp_jax.project.records import DayRoute
from ihrrp_jax.project.routes import path_of


def map_of(
    positions: Float[np.ndarray, "places 2"],
    settings: Settings,
    report: Callable[[Progress], None],
    table: SiteTable | None,
) -> dict[str, Any]:
    """What map.js draws of some positions, or NaN. A plane is in its table's own unit."""
    is_planar = bool(table and table.is_planar)
    points = positions[:, ::-1] / table.plane_km if table and is_planar else positions
    near, streets, problem = points[~np.isnan(points[:, 0])], {}, ""
    if settings.roads and not (is_planar or is_server(settings.roads)):
        try:
            profile = Profile.read(settings.profile, settings.avoid)
            saved = graph_folder(Path(settings.roads), profile, report) / STREETS
            if not len(near) and (box := map_box(saved)) is not None:
                near = np.linspace(box[0], box[1], 20)
            streets = streets_near(saved, near) if len(near) else {}
        except InputError as error:
            problem = f"The streets cannot be shown. {error}"
    if not len(near):
        return {"map": None, "caption": problem}
    frame = Frame.around(near, is_on_earth=not is_planar)
    caption = problem or f"Map {CREDIT}" * bool(settings.roads)
    return {"map": frame.data(points, RoadMap({}, streets)), "caption": caption}


class Ground:
    """The map of a project, on which each place has its own number.

    Attributes:
        data: What map.js takes.
    """

    def __init__(self, basis: Basis) -> None:
        state, posed = basis.state, basis.posed
        table, settings = posed.bare.roster.table, posed.bare.settings
        positions = np.full((max(state.places) + 1, 2), np.nan)
        names = [""] * len(positions)
        for place in state.places.values():
            positions[place.number], names[place.number] = place.position, place.name
        self.data: dict[str, Any] = map_of(positions, settings, lambda _: None, table) | {
            "names": names,
            "hidden": [place.number for place in state.places.values() if not place.is_listed],
            "tips": [place.number for place in posed.listed if place.kind == "tip"],
            "bases": sorted({posed.listed[v].number for v in posed.bare.rules.start}),
        }
        self._nodes, self._numbers = posed.nodes, [place.number for place in posed.listed]
        self._trace, self._lock = None, Lock()
        if settings.roads:
            with suppress(InputError):  # The caption says why, and legs are then straight.
                roads = basis.planner.poser.stored_roads(state, table, settings)
                self._trace = roads.with_courses().trace

    def legs(self, routes: Sequence[DayRoute]) -> dict[str, list[int]]:
        """The course of some routes on the roads, if those are known."""
        if not (self._trace and routes):
            return {}
        nodes, drawn = self._nodes, self.data["map"]
        with self._lock:
            roads, _ = self._trace([[nodes[n] for n in path_of(r) if n in nodes] for r in routes])
        legs = {(self._numbers[a], self._numbers[b]): leg for (a, b), leg in roads.legs.items()}
        return Frame(drawn["isOnEarth"], drawn["origin"], drawn["scale"]).legs(legs)
