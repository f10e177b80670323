"""The length of every move, which is worked out only for crews with a limit on it."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.blocks import row_blocks
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.planner.distances import distances_km
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.notices import Caveat
from ihrrp_jax.planner.settings import Settings
from ihrrp_jax.planner.travel.times import TravelTimes

_NOISE_METRES = 1e-6


def measured(
    travel: TravelTimes, table: SiteTable, crews: Sequence[Crew], settings: Settings
) -> tuple[TravelTimes, Float[np.ndarray, "places places"] | None]:
    """Whole metres, if a crew needs them. A caveat tells if the times are real and these not."""
    if not (names := [crew.name for crew in crews if crew.max_distance is not None]):
        return travel, None
    began, positions = time.monotonic(), table.positions
    metres, has_guesses = np.full(travel.seconds.shape, np.nan), False
    if travel.measure and (real := travel.measure()) is not None:
        metres[: len(real), : len(real)] = real
    np.fill_diagonal(metres, 0)
    for rows in row_blocks(len(metres)):
        is_known = np.isfinite(metres[rows])
        has_guesses |= bool((~is_known & np.isfinite(travel.seconds[rows])).any())
        km = distances_km(positions[rows], positions, is_planar=table.is_planar)
        block = np.where(is_known, metres[rows], km * (1000 * settings.detour))
        metres[rows] = np.ceil(np.clip(block - _NOISE_METRES, 0, MAX_TIME))
    findings = list(travel.findings)
    if has_guesses and (settings.matrix is not None or settings.roads is not None):
        findings.append(Caveat.ESTIMATED_KM(names=names, detour=settings.detour))
    waited = travel.seconds_waited + time.monotonic() - began
    return replace(travel, findings=findings, seconds_waited=waited), metres
