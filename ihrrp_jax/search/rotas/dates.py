"""A calendar that does not wrap, as the kernels see it. Days count from its first."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

# What a gap is worth: between two visits of a range, to a range's open end, and between ranges.
CLOSED, OPEN, BETWEEN = range(3)

DATE = np.dtype(
    [
        ("range", np.int32),  # Its row of `Dates.ranges`, or -1 if the site takes no visit.
        ("crew", np.int32),  # The one that it wants, or -1.
        ("start", np.int32),  # The time that it was told, or -1.
        ("emptied", np.int32),  # The day of its last visit outside the search.
        ("price", np.float32),  # Of a visit.
        ("crew_price", np.float32),  # What any other crew adds to that.
    ],
    align=True,
)
RANGE = np.dtype(
    [
        ("worth", np.float64),  # Of having any visit in it.
        ("is_single", np.bool_),  # It takes one visit. Otherwise its gaps count.
        ("is_fresh", np.bool_),  # No visit is known before it, so none comes too soon.
        ("before", np.int64),  # The days from which its first gap counts, and to which its last.
        ("after", np.int64),
    ],
    align=True,
)
DATED_SITE = np.dtype(
    [
        ("row", np.int64),  # Of `Dates.gains`.
        ("horizon", np.int64),  # From this gap on, those are constant.
        ("period", np.int64),
        ("last_visit", np.int64),  # Long ago, if none is known.
        ("has_one_visit", np.bool_),
    ],
    align=True,
)


class Dates(NamedTuple):
    """What each site owes, and what a visit to it costs on each date beside its driving."""

    weekdays: Int[np.ndarray, " days"] = np.zeros(0, np.int64)  # Rows of `Network.hours`.
    sites: Shaped[np.ndarray, " nodes"] = np.zeros(0, DATED_SITE)
    of_sites: Shaped[np.ndarray, "nodes days"] = np.zeros((0, 0), DATE)
    ranges: Shaped[np.ndarray, " ranges"] = np.zeros(0, RANGE)
    gains: Float[np.ndarray, "rows 3 gaps"] = np.zeros((0, 3, 0))
    leeway: int = 0  # By how much a start may differ from the one that was told.
    shift_price: float = 0.0  # Of one that differs more.


NO_DATES = Dates()
