"""A problem with shifts as the kernels see it. A rule that it does not use takes no room."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.runtime.kernel import inlined, is_ready
from ihrrp_jax.search.rotas.dates import Dates

SITE = np.dtype(
    [
        ("detour", np.int64),  # About the least time that a visit adds to a route.
        ("distance", np.int64),  # The time from the nearest base.
        ("leeway", np.int64),  # From its earliest start to its latest.
        ("service", np.int64),
        ("horizon", np.int64),  # From this gap on, a visit's gain is constant.
        ("ideal_gap", np.int64),  # Splitting a gap of up to this many days gains nothing.
        ("worth", np.float64),  # No visit gains more than this.
        ("to_tip", np.float64),  # The cheapest move to any tip, and from one.
        ("from_tip", np.float64),
        ("size", np.float64),  # Its usual load, weighted as overload is.
        ("usual_gap", np.int64),  # The gap whose load is expected before the days are chosen.
        ("full_gap", np.int64),  # From this gap on, its load is constant. 0 if it always is.
        ("first_pattern", np.int64),  # Its rows of `Network.patterns`.
        ("end_pattern", np.int64),
        ("has_patterns", np.bool_),  # Without, those rows are the choices for `same_days`.
        ("has_one_day", np.bool_),  # In each of them.
        ("same_days", np.bool_),
        ("same_crew", np.bool_),
        ("has_few_crews", np.bool_),  # So few may serve it that a repair tries all their routes.
        ("is_tip", np.bool_),
    ],
    align=True,
)
HOURS = np.dtype(
    [
        ("opens", np.int64),
        ("closes", np.int64),
        ("first_window", np.int32),  # Its rows of `Network.windows`, if it has several.
        ("last_window", np.int32),
        ("is_allowed", np.bool_),  # Whether some crew may call on this weekday.
    ],
    align=True,
)
CREW = np.dtype(
    [
        ("kind", np.int64),  # Crews of one kind can stand in for each other.
        ("start", np.int64),
        ("end", np.int64),
        ("leaves", np.int64),  # At the earliest.
        ("returns", np.int64),  # At the latest.
        ("longest", np.int64),
        ("break_length", np.int64),
        ("break_opens", np.int64),
        ("break_closes", np.int64),
        ("regular", np.int64),
        ("route_cost", np.float64),
        ("time_cost", np.float64),
        ("overtime_cost", np.float64),
        ("max_stops", np.int64),
        ("max_driving", np.int64),
        ("max_distance", np.int64),
        ("stop_warp", np.int64),  # The time warp that a stop too many counts as,
        ("distance_warp", np.float64),  # and a unit of distance too many.
        ("has_limits", np.bool_),
        ("has_break", np.bool_),
        ("returns_empty", np.bool_),
        ("is_timed", np.bool_),  # Whether the clock matters, and not only the sum of the times.
        ("needs_pass", np.bool_),  # Whether only a pass over a route can price a change exactly.
        ("counts_waits", np.bool_),  # Whether it is timed, and its duty is paid for or limited.
    ],
    align=True,
)
# Loads are scaled to whole numbers, so that their sums are exact.
LOAD = np.dtype([("fixed", np.float64), ("daily", np.float64), ("limit", np.float64)])
HOLD = np.dtype([("capacity", np.float64), ("weight", np.float64)])  # The weight of overload.


class Network(NamedTuple):
    """All that stays the same during a search."""

    time: Int[np.ndarray, "nodes nodes"]
    cost: Float[np.ndarray, "nodes nodes"]
    cost_into: Float[np.ndarray, "nodes nodes"]  # Transposed, so that a scan reads along rows.
    distance: Int[np.ndarray, "measured measured"]  # Empty unless a crew has a limit on it.
    sites: Shaped[np.ndarray, " nodes"]  # Of `SITE`.
    gains: Float[np.ndarray, "nodes gaps"]  # `Q` of `curves`, and -inf below the least gap.
    near: Int[np.ndarray, "nodes neighbours"]  # The node itself, then sites by distance.
    hours: Shaped[np.ndarray, "weekdays nodes"]  # Of `HOURS`.
    windows: Int[np.ndarray, "windows 2"]
    patterns: Int[np.ndarray, "patterns days"]  # How many weekdays, and then these.
    crews: Shaped[np.ndarray, " crews"]  # Of `CREW`.
    may_serve: Bool[np.ndarray, "nodes crews"]
    loads: Shaped[np.ndarray, "nodes kinds"]  # Of `LOAD`.
    holds: Shaped[np.ndarray, "crews kinds"]  # Of `HOLD`.
    tips: Int[np.ndarray, "nodes tips"]  # By distance.
    too_long: int  # More than two whole shifts.
    has_tips: bool
    needs_passes: bool  # Whether some crew does, or has limits.
    has_growing_loads: bool
    is_cheapest_quickest: bool  # Whether costs go with times, as they do when driving is paid.
    time_price: float  # Included in `cost`, to guide the search where driving is free.
    waiting_price: float  # Just enough to choose between plans that cost the same.
    dates: Dates

    is_dated = False  # type: ignore[misc]


class PlainNetwork(Network):
    """One without the rules that take longest to compile. Kernels for it leave them out."""

    has_tips = needs_passes = has_growing_loads = False


class DatedNetwork(Network):
    """One whose days are real dates, and do not wrap."""

    is_dated = True


def leanest(kernel: Any, network: Network, *others: Any) -> Network:
    """The network for a call: a plain one if it can be, unless that alone would need compiling."""
    if network.is_dated or network.has_tips or network.needs_passes or network.has_growing_loads:
        return network
    plain = PlainNetwork(*network)
    is_needless = not is_ready(kernel, plain, *others) and is_ready(kernel, network, *others)
    return network if is_needless else plain


@inlined
def travel(network: Network, origin: int, target: int) -> int:
    """The time of a move. A missing one makes its route late by more than a whole shift."""
    time = network.time[np.uint64(origin), np.uint64(target)]
    return network.too_long if time == NO_MOVE else min(time, network.too_long)
