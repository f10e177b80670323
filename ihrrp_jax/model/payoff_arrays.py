"""The payoffs of all nodes of a problem, as padded arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from jaxtyping import Float, Real
from numpy.typing import ArrayLike

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.limits import MAX_AMOUNT, MAX_POINTS, MAX_TIME
from ihrrp_jax.model.payoff import PAYS_NOTHING, Payoff, interpolate_pay
from ihrrp_jax.model.pytrees import ArrayHolder
from ihrrp_jax.model.tracing import array_library, is_traced, running_maximum

_REAL_POINT = -1


@dataclass(frozen=True, eq=False, repr=False)
class PayoffArrays(ArrayHolder):
    """The payoffs of all nodes as arrays. Short rows are padded by repeating their last point.

    The arrays may have been edited as leaves of a pytree. `repadded` makes them fit to read again.
    """

    gaps: Real[Any, "*batch nodes points"]
    pays: Float[Any, "*batch nodes points"]
    slopes: Float[Any, "*batch nodes"]
    # The gap that each place of padding was given, and -1 at real points. Padding is masked,
    # unless an edit has given it a new and later gap.
    padding: Real[Any, "*batch nodes points"]

    _may_be_edited: ClassVar[bool] = False  # True on those that JAX has put together.
    _LEAVES = ("gaps", "pays", "slopes", "padding")

    def _static_part(self) -> dict[str, Any]:
        return {"_may_be_edited": True}

    @classmethod
    def stack(cls, payoffs: Sequence[Payoff | None]) -> Self:
        """Stack payoffs; None pays nothing."""
        curves = [payoff or PAYS_NOTHING for payoff in payoffs]
        counts = np.array([len(curve.points) for curve in curves])[:, None]
        width = int(counts.max())
        if width * len(payoffs) > MAX_POINTS:
            raise InputError(
                f"{len(payoffs)} nodes with up to {width:,} payoff points each pass the limit of "
                f"{MAX_POINTS:,} points. Describe the longest payoff with fewer points."
            )
        gaps, pays = zip(*(point for curve in curves for point in curve.points), strict=True)
        slopes = [curve.slope for curve in curves]
        places = counts.cumsum(axis=0) - counts + np.minimum(np.arange(width), counts - 1)
        padded = np.array(gaps, dtype=np.int64)[places]
        return cls(
            padded,
            array_library(pays).array(pays, dtype=float)[places],
            array_library(slopes).array(slopes, dtype=float),
            np.where(np.arange(width) < counts, _REAL_POINT, padded),
        )

    def widened(self, nodes: int, points: int) -> Self:
        """The same payoffs with more padding, and with further nodes that pay nothing."""

        def widen(matrix: Any, edge: Any) -> Any:
            xp, (height, width) = array_library(matrix, edge), matrix.shape
            edge = xp.asarray(edge[:, -1:], dtype=xp.asarray(matrix).dtype)
            wide = xp.concatenate([matrix, xp.repeat(edge, points - width, axis=1)], axis=1)
            return xp.pad(wide, ((0, nodes - height), (0, 0)))

        slopes = array_library(self.slopes).pad(self.slopes, (0, nodes - len(self.slopes)))
        matrices = (widen(self.gaps, self.gaps), widen(self.pays, self.pays))
        return type(self)(*matrices, slopes, widen(self._padding(), self.gaps))

    def excess(self, node: int, gaps: np.ndarray) -> Float[np.ndarray, " gaps"]:
        """How far `P(t) - slope * t` at these gaps is above its level from the horizon on."""
        points, pays = self.gaps[node], self.pays[node]
        early = np.maximum(points[-1] - gaps, 0)
        return np.interp(gaps, points, pays - pays[-1]) + self.slopes[node] * early

    def repadded(self) -> Self:
        """The payoffs with every place of padding a copy of the real point before it.

        A node whose gaps are not whole and rising pays NaN.
        """
        xp, source = array_library(self.gaps, self.pays, self.padding), self._sources()
        given_gaps, given_pays = xp.asarray(self.gaps), xp.asarray(self.pays)
        gaps, pays = (xp.take_along_axis(a, source, axis=-1) for a in (given_gaps, given_pays))
        is_lost = (self._padding() == _REAL_POINT) & ((gaps != given_gaps) | (pays != given_pays))
        is_broken = (is_lost | (gaps < 0) | (gaps % 1 != 0)).any(axis=-1, keepdims=True)
        pays = pays * xp.where(is_broken, xp.nan, 1).astype(pays.dtype)
        is_real = source == xp.broadcast_to(xp.arange(gaps.shape[-1]), gaps.shape)
        return type(self)(gaps, pays, self.slopes, xp.where(is_real, _REAL_POINT, gaps))

    def horizons(self) -> Real[np.ndarray, "*batch nodes"]:
        """The gap of each node's last real point."""
        return np.take_along_axis(np.asarray(self.gaps), self._sources(), axis=-1)[..., -1]

    def of(self, node: int) -> Payoff:
        """One node's payoff, without the padding."""
        if self._may_be_edited:
            return self._checked.of(node)
        gaps, pays = self.gaps[node].tolist(), checks.items(self.pays[node], "pays")
        points = tuple(zip(gaps, pays[: gaps.index(gaps[-1]) + 1], strict=False))
        slope = self.slopes[node]
        payoff = object.__new__(Payoff)  # Checked when it was stacked; doing so again is slow.
        vars(payoff).update(points=points, slope=slope if is_traced(slope) else float(slope))
        return payoff

    def pay(self, node: int, gaps: ArrayLike) -> Any:
        """What a node pays after each given gap."""
        if self._may_be_edited:
            return self._checked.pay(node, gaps)
        return interpolate_pay(gaps, self.gaps[node], self.pays[node], float(self.slopes[node]))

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

    @cached_property
    def _checked(self) -> Self:
        """`repadded`, for arrays that can be read. Raises `InputError` if they are no payoffs."""
        clean = self.repadded()
        if not is_traced((clean.pays, clean.slopes)):
            amounts = np.column_stack([clean.pays, clean.slopes]).astype(float)
            is_sound = (np.abs(amounts) <= MAX_AMOUNT).all(axis=1) & (clean.gaps[:, -1] <= MAX_TIME)
            if not is_sound.all():
                raise InputError(
                    f"The arrays of payoffs[{is_sound.argmin()}] have been edited into no payoff. "
                    "Give whole gaps in rising order, and finite pays."
                )
        return replace(clean, gaps=np.asarray(clean.gaps).astype(np.int64))

    def _sources(self) -> Any:
        """For each place, the last real point up to there."""
        xp = array_library(self.gaps, self.padding)
        gaps = xp.asarray(self.gaps)
        padding = xp.asarray(self._padding()).astype(gaps.dtype)
        is_wanted = (padding == _REAL_POINT) | (gaps != padding)
        before = xp.roll(running_maximum(xp.where(is_wanted, gaps, 0)), 1, axis=-1)
        places = xp.broadcast_to(xp.arange(gaps.shape[-1]), gaps.shape)
        return running_maximum(xp.where(is_wanted & (gaps > before), places, 0))

    def _padding(self) -> Any:
        is_replaced = np.shape(self.padding) != np.shape(self.gaps)
        return np.full(np.shape(self.gaps), _REAL_POINT) if is_replaced else self.padding
