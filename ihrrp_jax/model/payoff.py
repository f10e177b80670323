"""What a visit pays, as a function of the gap since the previous one."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, Self

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_POINTS
from ihrrp_jax.model.pytrees import Module

_LONGEST_TABLE = 10**6


@dataclass(frozen=True)
class Payoff:
    """An eventually affine payoff: `(gap, pay)` points joined by straight lines.

    It is flat before the first point and goes on with `slope` after the last. A non-zero slope
    makes the node compulsory: if it is never visited, it adds `slope` per time unit.

    >>> Payoff([(0, 0), (10, 5)], slope=-1)([4, 10, 12]).tolist()
    [2.0, 5.0, 3.0]
    """

    points: Sequence[tuple[int, float]]
    _: KW_ONLY
    slope: float = 0.0

    def __post_init__(self) -> None:
        points = []
        for i, point in enumerate(checks.items(self.points, "points")):
            gap, pay = checks.items(point, f"points[{i}]", length=2)
            points.append(
                (checks.whole(gap, f"points[{i}][0]"), checks.number(pay, f"points[{i}][1]"))
            )
        if not points:
            raise InputError("points is empty. Give at least one [gap, pay] pair.")
        for i, ((earlier, _), (later, _)) in enumerate(pairwise(points), start=1):
            if later <= earlier:
                raise InputError(
                    f"points[{i}] has gap {later} after {earlier}. List the gaps in rising order."
                )
        object.__setattr__(self, "points", tuple(points))
        object.__setattr__(self, "slope", checks.number(self.slope, "slope"))

    @property
    def horizon(self) -> int:
        """The gap from which the payoff is affine."""
        return self.points[-1][0]

    def __call__(self, gap: ArrayLike) -> Any:
        """What a visit pays after a gap, or after each of an array of them."""
        gaps, pays = np.array(self.points).T
        return _pay(gap, gaps, pays, self.slope)

    @classmethod
    def from_table(cls, pays: ArrayLike, *, slope: float = 0.0) -> Self:
        """The payoff whose pay after gaps 1, 2, 3, … is listed in `pays`.

        >>> Payoff.from_table([0, 0, 0, 4]).points
        ((1, 0.0), (3, 0.0), (4, 4.0))
        """
        listed = checks.items(pays, "pays")
        checks.whole(len(listed), "The length of pays", low=1, high=_LONGEST_TABLE)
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
        return cls([(0, 0.0), (every, pay)], slope=0.0 - checks.number(late_fee, "late_fee"))


class PayoffArrays(Module):
    """The payoffs of all nodes as arrays. Short rows are padded by repeating their last point."""

    gaps: Int[np.ndarray, "nodes points"]
    pays: Float[np.ndarray, "nodes points"]
    slopes: Float[np.ndarray, " nodes"]

    @classmethod
    def stack(cls, payoffs: Sequence[Payoff | None]) -> Self:
        """Stack payoffs; None pays nothing."""
        width = max(len(payoff.points) if payoff else 1 for payoff in payoffs)
        if width * len(payoffs) > MAX_POINTS:
            raise InputError(
                f"{len(payoffs)} nodes with up to {width:,} payoff points each pass the limit of "
                f"{MAX_POINTS:,} points. Describe the longest payoff with fewer points."
            )
        table = np.zeros((len(payoffs), width, 2))
        for row, payoff in zip(table, payoffs, strict=True):
            if payoff:
                row[:] = payoff.points[-1]
                row[: len(payoff.points)] = payoff.points
        slopes = np.array([payoff.slope if payoff else 0.0 for payoff in payoffs])
        return cls(table[..., 0].astype(np.int64), table[..., 1].copy(), slopes)

    def of(self, node: int) -> Payoff:
        """One node's payoff, without the padding."""
        gaps, pays = self.gaps[node].tolist(), self.pays[node].tolist()
        count = gaps.index(gaps[-1]) + 1
        payoff = object.__new__(Payoff)  # Checked when it was stacked; doing so again is slow.
        points = tuple(zip(gaps[:count], pays[:count], strict=True))
        vars(payoff).update(points=points, slope=float(self.slopes[node]))
        return payoff

    def pay(self, node: int, gaps: ArrayLike) -> Any:
        """What a node pays after each given gap."""
        return _pay(gaps, self.gaps[node], self.pays[node], float(self.slopes[node]))

    def exact_pay(self, node: int, gap: int) -> Fraction:
        """What a node pays after a gap, with no rounding."""
        gaps, pays = np.asarray(self.gaps[node]), np.asarray(self.pays[node])
        point = int(np.searchsorted(gaps, gap, side="right")) - 1
        if point < 0:
            return Fraction(float(pays[0]))
        pay, rise = Fraction(float(pays[point])), Fraction(float(self.slopes[node]))
        if point + 1 < len(gaps):
            rise = (Fraction(float(pays[point + 1])) - pay) / int(gaps[point + 1] - gaps[point])
        return pay + rise * (gap - int(gaps[point]))


def _pay(gap: ArrayLike, gaps: np.ndarray, pays: np.ndarray, slope: float) -> np.ndarray:
    at = np.asarray(gap, dtype=np.float64)
    return np.interp(at, gaps, pays) + slope * np.maximum(at - gaps[-1], 0)
