"""What a site's visits gain by their gaps."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.search.rotas.dates import BETWEEN, CLOSED, OPEN

WEEK_DAYS, _MONTH_DAYS = 7, 28
# Prices, in mean costs of a visit.
EARLY, UNEVEN = 3.0, 4.0  # For a whole period too early, and by the square of that share.
TOO_SOON = 80.0  # For a gap under half the usual one, as it nears 0.
_SOON, _SOON_IN_A_REPLAN = 50.0, 5.0  # For any such gap. A replan would have to change more.
_WAITING = 30.0  # For each further day of a site that is late anyway, in its first week.
_BECOMING_LATE = 3.0  # In a weekly site's late days.
_UNEVEN_SHARE = 1 / 16  # Of a period's fees, for visits in ranges that are too close.


class Gaps(NamedTuple):
    """All that a site's gains depend on. The first four are those of `DatedSite`."""

    payoff: Payoff
    due: int
    period: int
    mean: float
    has_terms: bool
    least: int
    heaviest: int  # The longest gap whose load a vehicle holds.
    longest_range: int


class Scales(NamedTuple):
    """What all sites share."""

    unit: float  # The mean cost of a visit.
    least_fee: float | None  # For a day late. None if fees are real money.
    is_replan: bool


@lru_cache(maxsize=4096)
def pay_and_fee(payoff: Payoff, due: int) -> tuple[float, float]:
    """What a visit pays when it is due, and how much less a day later."""
    on_time, late = map(float, payoff(np.array([due, due + 1])))
    return on_time, max(on_time - late, 0.0)


def is_too_soon(gap: float | np.ndarray, usual: float) -> bool | np.ndarray:
    """Whether a gap is under half the usual one."""
    return 2 * gap < usual


def too_soon_price(
    gaps: Int[np.ndarray, " gaps"], usual: int, scales: Scales
) -> Float[np.ndarray, " gaps"]:
    """What such gaps cost."""
    step = _SOON_IN_A_REPLAN if scales.is_replan else _SOON
    return scales.unit * is_too_soon(gaps, usual) * (step + TOO_SOON * (1 - 2 * gaps / usual))


def gains_of(site: Gaps, scales: Scales) -> Float[np.ndarray, "3 gaps"]:
    """A row of `Dates.gains`. The payoff's last slope is taken out, so it ends level."""
    horizon = max(site.least, site.longest_range, math.ceil(2 * site.mean))
    if site.has_terms:
        horizon = max(horizon, site.period + WEEK_DAYS, site.payoff.horizon)
    gaps, gains = np.arange(horizon + 1), np.zeros((3, horizon + 1))
    if site.has_terms:
        usual = min(site.due, site.heaviest)
        early = (1 - gaps / usual).clip(0)
        gains[OPEN] = _pays(site, gaps, scales) - site.payoff.slope * gaps
        gains[CLOSED] = gains[OPEN] - scales.unit * (EARLY * early + UNEVEN * early**2)
        gains[CLOSED] -= too_soon_price(gaps, usual, scales)
    if site.mean:
        _, fee = pay_and_fee(site.payoff, site.due)
        dear = max(TOO_SOON * scales.unit, _UNEVEN_SHARE * fee * site.due)
        gains[BETWEEN] = -dear * is_too_soon(gaps, site.mean) * (1.5 - gaps / site.mean)
        gains[BETWEEN] -= scales.unit * UNEVEN * (1 - gaps / site.mean).clip(-1) ** 2
    gains[[CLOSED, BETWEEN], : site.least] = -np.inf
    return gains


def _pays(site: Gaps, gaps: Int[np.ndarray, " gaps"], scales: Scales) -> Float[np.ndarray, " gaps"]:
    pay, fee = pay_and_fee(site.payoff, site.due)
    pays = np.where(gaps < site.due, pay * gaps / site.due, site.payoff(gaps))
    if scales.least_fee:
        # To become late is dear, but a site that is late already should not push others about.
        late, steps = site.period + 1, np.diff(pays)
        steps[late : late + WEEK_DAYS] = -_WAITING * scales.unit * fee / scales.least_fee
        steps[late - 1] -= _BECOMING_LATE * fee * min(site.due, _MONTH_DAYS) / WEEK_DAYS
        pays = np.concatenate([[0.0], steps.cumsum()])
    if site.heaviest < gaps[-1]:  # What no vehicle holds is as bad as being late.
        pays -= max(fee, TOO_SOON * scales.unit) * (gaps - site.heaviest).clip(0)
    return pays
