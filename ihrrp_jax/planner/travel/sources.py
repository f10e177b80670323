"""Travel times: estimated from straight lines, or real ones from a table, a reply or roads."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.blocks import LazyMatrix
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import located, read_bytes
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.cells.durations import SECONDS_IN
from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.formats.opening import is_path, open_source
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.notices import Note, Option
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.planner.travel.named_matrix import read_named_matrix
from ihrrp_jax.planner.travel.replies import read_reply
from ihrrp_jax.planner.travel.times import TravelTimes, cut_off_notices

_JSON_START = re.compile(
    rb'[\s\0\xef\xbb\xbf\xfe\xff]{0,999}(\{[\s\0]{0,999}["}]|\[[\s\0]{0,999}\[)'
)


def travel_times(
    table: SiteTable, settings: Settings, report: Callable[[Progress], None] = lambda _: None
) -> TravelTimes:
    """The times on `roads` or in `matrix`, or straight lines times `detour` at `speed` km/h."""
    if settings.roads is not None:
        from ihrrp_jax.planner.travel.on_roads import times_on_roads

        return times_on_roads(table, settings, report)
    for name in ("profile", "avoid"):
        if settings.given.get(name):
            option = argument(name, settings.given[name])
            raise InputError(
                f"{option} needs {Option('roads')}. For an estimate, give {Option('speed')}."
            )
    positions = table.positions
    how = f"straight lines × {settings.detour:g} at {settings.speed:g} km/h"

    def estimated(origins: slice) -> np.ndarray:
        km = distances_km(positions[origins], positions, is_planar=table.is_planar)
        return km * (settings.detour / settings.speed * HOUR)

    if settings.matrix is None:
        seconds = LazyMatrix(len(positions), estimated).filled()
        return TravelTimes(seconds, f"an estimate: {how}", is_estimate=True)
    # Bases that a crew table gives by position come last, and no matrix can name them.
    in_rows = replace(table, facilities=[each for each in table.facilities if each.row is not None])
    name = str(settings.matrix) if is_path(settings.matrix) else "matrix"
    travel = _read_matrix(name, in_rows, settings)
    seconds, size = travel.seconds, len(travel.seconds)
    np.fill_diagonal(seconds, 0)
    notices, lacking = cut_off_notices(in_rows, seconds), table.places[size:]
    if lacking:
        seconds = np.pad(seconds, (0, len(lacking)))
        seconds[size:, :] = estimated(slice(size, None))
        seconds[:, size:] = seconds[size:, :].T
    if np.isnan(seconds[0]).any():
        seconds[0, :] = seconds[:, 0] = estimated(slice(1))[0]
        lacking.insert(0, table.depot)
    notices += Note.NOT_IN_MATRIX.naming((place.name for place in lacking), path=name, how=how)
    source, found = f"{name}: {travel.source}", [*travel.findings, *notices]
    is_estimate = bool(lacking)
    return replace(travel, seconds=seconds, source=source, findings=found, is_estimate=is_estimate)


def _read_matrix(name: str, table: SiteTable, settings: Settings) -> TravelTimes:
    content = read_bytes(settings.matrix) if is_path(settings.matrix) else settings.matrix
    if not (isinstance(content, bytes) and _JSON_START.match(content)):
        source = open_source(content, name, settings.encoding)
        with located(f"{name}: "):
            return read_named_matrix(source, table, settings.matrix_unit)
    with located(f"{name}: "):
        if SECONDS_IN[settings.matrix_unit or "s"] != 1:
            raise InputError(f"A reply's times are in seconds. Leave out {Option('matrix_unit')}.")
        return read_reply(content, table)
