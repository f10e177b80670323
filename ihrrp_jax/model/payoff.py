"""What a visit pays, as a function of the gap since the previous one."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.tracing import array_library, is_traced

_LONGEST_TABLE = 10**6


@dataclass(frozen=True)
class Payoff:
    """An eventually affine payoff: `(gap, pay)` points joined by straight lines.

    It is flat before the first point and goes on with `slope` after the last. A non-zero slope
    makes the node compulsory: if it is never visited, it adds `slope` per time unit. JAX may
    trace the pays and the slope, but not the gaps.

    >>> Payoff([(0, 0), (10, 5)], slope=-1)([4, 10, 12]).tolist()
    [2.0, 5.0, 3.0]
    """

    points: Sequence[tuple[int, float]]
    _: KW_ONLY
    slope: float = 0.0

    def __post_init__(self) -> None:
        if callable(self.points):
            raise InputError("points is a function. Use Payoff.from_function, with a horizon.")
        points = []
        for i, point in enumerate(checks.items(self.points, "points")):
            gap, pay = checks.items(point, f"points[{i}]", length=2)
            points.append(
                (checks.whole(gap, f"points[{i}][0]"), checks.amount(pay, f"points[{i}][1]"))
            )
        if not points:
            raise InputError("points is empty. Give at least one [gap, pay] pair.")
        for i, ((earlier, _), (later, _)) in enumerate(pairwise(points), start=1):
            if later <= earlier:
                raise InputError(
                    f"points[{i}] has gap {later} after {earlier}. List the gaps in rising order."
                )
        object.__setattr__(self, "points", tuple(points))
        object.__setattr__(self, "slope", checks.amount(self.slope, "slope"))

    @property
    def horizon(self) -> int:
        """The gap from which the payoff is affine."""
        return self.points[-1][0]

    def __call__(self, gap: ArrayLike) -> Any:
        """What a visit pays after a gap, or after each of an array of them."""
        gaps, pays = zip(*self.points, strict=True)
        return interpolate_pay(gap, np.array(gaps), pays, self.slope)

    @classmethod
    def from_table(cls, pays: ArrayLike, *, slope: float = 0.0) -> Self:
        """The payoff whose pay after gaps 1, 2, 3, … is listed in `pays`.

        >>> Payoff.from_table([0, 0, 0, 4]).points
        ((1, 0.0), (3, 0.0), (4, 4.0))
        """
        listed = checks.items(pays, "pays")
        checks.whole(len(listed), "The length of pays", low=1, high=_LONGEST_TABLE)
        if is_traced(listed):  # Which points lie on a straight line is not known yet.
            return cls(list(enumerate(listed, start=1)), slope=slope)
        table = np.array(
            [checks.number(pay, f"The pay at gap {i + 1}") for i, pay in enumerate(listed)]
        )
        # Points on a straight line say nothing, and every point costs time in the solvers.
        is_corner = np.ones(len(table), dtype=bool)
        is_corner[1:-1] = np.abs(np.diff(table, 2)) > 4 * np.spacing(np.abs(table[1:-1]))
        return cls([(int(i) + 1, table[i]) for i in np.flatnonzero(is_corner)], slope=slope)

    @classmethod
    def from_function(cls, pay: Callable[[int], Any], *, horizon: int, slope: float = 0.0) -> Self:
        """The payoff that equals `pay(gap)` for gaps 1 to `horizon`, then follows `slope`."""
        horizon = checks.whole(horizon, "horizon", low=1, high=_LONGEST_TABLE)
        return cls.from_table([pay(gap) for gap in range(1, horizon + 1)], slope=slope)

    @classmethod
    def pro_rata(cls, *, every: int, pay: float, late_fee: float = 0.0) -> Self:
        """A contract: `pay` for a gap of `every`, pro rata if early, less a fee per unit late."""
        every = checks.whole(every, "every", low=1)
        return cls([(0, 0.0), (every, pay)], slope=0.0 - checks.amount(late_fee, "late_fee"))


PAYS_NOTHING = Payoff([(0, 0.0)])


def interpolate_pay(gap: ArrayLike, gaps: np.ndarray, pays: Any, slope: float) -> Any:
    """The pay after `gap`, for the payoff with these points and this slope."""
    xp = array_library(gap, pays, slope)
    at, corners, pays = (xp.asarray(each, dtype=float) for each in (gap, gaps, pays))
    return xp.interp(at, corners, pays) + slope * xp.maximum(at - corners[-1], 0)


def period_of(payoff: Payoff) -> int | None:
    """The last gap before the pay falls from its peak, or else the first at which it is full."""
    if payoff.slope > 0:
        return None
    most = max(pay for _, pay in payoff.points)
    peak = [gap for gap, pay in payoff.points if pay == most]
    if payoff.slope < 0 or payoff.points[-1][1] < most:
        return max(1, peak[-1])
    return peak[0] if payoff.points[0][1] < most else None
