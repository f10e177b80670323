"""Travel times: estimated from straight lines, or real ones from a file or from roads."""

from dataclasses import replace

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.blocks import LazyMatrix
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.planner import defaults
from ihrrp_jax.planner.clock import HOUR
from ihrrp_jax.planner.roads.router import PROFILES, Report
from ihrrp_jax.planner.sites.reader import check_choice
from ihrrp_jax.planner.sites.table import SiteTable, distances_km
from ihrrp_jax.planner.travel.plausibility import cut_off_notices
from ihrrp_jax.planner.travel.reader import read_travel_times
from ihrrp_jax.planner.travel.times import TravelTimes


def travel_times(
    table: SiteTable,
    *,
    speed: float = defaults.SPEED,
    detour: float = defaults.DETOUR,
    matrix: PathLike | None = None,
    unit: str | None = None,
    roads: PathLike | None = None,
    profile: str | None = None,
    progress: Report | None = None,
) -> TravelTimes:
    """The times on `roads` or in `matrix`, or straight lines times `detour` at `speed` km/h."""
    check_choice("profile", profile, PROFILES)
    if roads is not None and matrix is not None:
        raise InputError(f"Give {argument('roads', ...)} or {argument('matrix', ...)}, not both.")
    if roads is None and profile is not None:
        raise InputError(
            f"{argument('profile', profile)} needs {argument('roads', ...)}. For an estimate, give "
            f"{argument('speed', ...)}."
        )
    speed = checks.number(speed, argument("speed"), low=0.1, high=1_000)
    detour = checks.number(detour, argument("detour"), low=1, high=10)
    if roads is not None:
        from ihrrp_jax.planner.travel.on_roads import times_on_roads

        travel = times_on_roads(table, roads, profile, progress or (lambda _: None))
        if (speed, detour) != (defaults.SPEED, defaults.DETOUR):
            unused = (
                f"{argument('speed', ...)} and {argument('detour', ...)} are not used on roads."
            )
            return replace(travel, notices=(*travel.notices, unused))
        return travel
    estimate = f"straight lines × {detour:g} at {speed:g} km/h"
    positions = table.positions

    def estimated(origins: slice) -> np.ndarray:
        km = distances_km(positions[origins], positions, is_planar=table.is_planar)
        return km * (detour / speed * HOUR)

    if matrix is None:
        source = f"an estimate: {estimate}"
        seconds = LazyMatrix(len(positions), estimated).filled()
        return TravelTimes(seconds=seconds, source=source, is_estimate=True)
    # Bases that a crew table gives by position come last, and no matrix can name them.
    in_rows = replace(table, facilities=[each for each in table.facilities if each.row is not None])
    travel = read_travel_times(matrix, in_rows, unit=unit)
    seconds, notices = travel.seconds, list(travel.notices)
    np.fill_diagonal(seconds, 0)
    notices += cut_off_notices(in_rows, seconds)
    lacks_depot, size = bool(np.isnan(seconds[0]).any()), len(seconds)
    if unnamed := table.places[size:]:
        seconds = np.pad(seconds, (0, len(unnamed)))
        seconds[size:, :] = estimated(slice(size, None))
        seconds[:, size:] = seconds[size:, :].T
        notices.append(
            f"Times to and from bases that have no row, such as {quote(unnamed[0].name)}, are an "
            f"estimate: {estimate}."
        )
    if lacks_depot:
        seconds[0, :] = seconds[:, 0] = estimated(slice(1))[0]
        notices.append(
            f"{matrix} lacks the depot, so times to and from it are an estimate: {estimate}."
        )
    source = f"{matrix}: {travel.source}"
    is_estimate = lacks_depot or bool(unnamed)
    return replace(
        travel, seconds=seconds, source=source, notices=tuple(notices), is_estimate=is_estimate
    )
