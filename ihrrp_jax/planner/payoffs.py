"""What visits pay: by a contract, or so that the best plan keeps every period."""

from collections.abc import Sequence
from itertools import pairwise

from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.planner.clock import MINUTE, WEEK_DAYS
from ihrrp_jax.planner.sites.table import SiteRow
from ihrrp_jax.planner.working_week import WorkingWeek

_FEE_WEEKS = 4  # A day late costs more than all the driving that fits into this many weeks.
_USUAL_PERIOD = 28  # Below this, lateness counts relative to the period.
_STEEPENING = 4  # Of the fee, once a gap is twice the period.


def contract_payoffs(sites: Sequence[SiteRow]) -> list[Payoff]:
    """Pay that is pro rata for an early visit, less a fee for each day late."""
    return [
        Payoff.pro_rata(every=site.every_days, pay=site.pay or 0, late_fee=site.late_fee or 0)
        for site in sites
    ]


def punctual_payoffs(sites: Sequence[SiteRow], week: WorkingWeek) -> list[Payoff]:
    """Payoffs, in minutes of driving, under which the best plan is on time and drives least.

    A visit on time or early pays nothing, so such a plan is worth just minus its driving. If the
    work does not fit, the fee's rise makes many sites a little late before any is left out.
    """
    minutes = _FEE_WEEKS * len(week.workdays) * week.crews * week.shift_seconds // MINUTE
    longest = min(max(site.every_days for site in sites), _USUAL_PERIOD)
    payoffs = []
    for site in sites:
        fee = minutes * max(longest / site.every_days, 1)
        whole_fee = WEEK_DAYS * (int(fee) // WEEK_DAYS + 1)  # So its mean over a week is exact.
        payoffs.append(_punctual(site.every_days, whole_fee, week.visit_days(site)))
    return payoffs


def _punctual(period: int, fee: int, visit_days: list[int]) -> Payoff:
    late = Payoff([(period, 0), (2 * period, -fee * period)], slope=-_STEEPENING * fee)
    gaps = [b - a for a, b in pairwise([*visit_days, *(day + WEEK_DAYS for day in visit_days[:1])])]
    if max(gaps, default=0) <= period:
        return late
    # Days off force some lateness on every plan. Paying its mean back by the day moves all values
    # alike, and keeps them about the driving.
    refund = -late(gaps).sum() / WEEK_DAYS
    points = [(0, 0.0), *((gap, pay + refund * gap) for gap, pay in late.points)]
    return Payoff(points, slope=late.slope + refund)
