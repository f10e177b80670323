"""What visits pay: by a contract, or so that the best plan keeps every period."""

from collections.abc import Sequence
from itertools import pairwise

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.planner.clock import HOUR, WEEK_DAYS
from ihrrp_jax.planner.sites.table import SiteRow

_FEE_WEEKS = 4  # A day late costs more than all the work that fits into this many weeks.
_USUAL_PERIOD = 28  # Below this, lateness counts relative to the period.
_STEEPENING = 4  # Of the fee, once a gap is twice the period.


def contract_payoffs(sites: Sequence[SiteRow]) -> list[Payoff]:
    """Pay that is pro rata for an early visit, less a fee for each day late."""
    return [
        Payoff.pro_rata(every=site.every_days, pay=site.pay or 0, late_fee=site.late_fee or 0)
        for site in sites
    ]


def dearest_week(crews: Sequence[Crew], driving_cost: float) -> float:
    """What a week would cost if every crew drove all day, at `driving_cost` an hour."""
    seconds = [len(crew.days or ()) * crew.longest_duty for crew in crews]
    wages = (
        duty * (crew.time_cost + crew.overtime_cost) + len(crew.days or ()) * crew.route_cost
        for crew, duty in zip(crews, seconds, strict=True)
    )
    return sum(seconds) * driving_cost / HOUR + sum(wages)


def punctual_payoffs(
    periods: Sequence[int], visit_days: Sequence[Sequence[int]], week_cost: float
) -> list[Payoff]:
    """Payoffs under which the best plan is on time and costs least. See `dearest_week`.

    A visit on time or early pays nothing, so such a plan is worth just minus its costs. If the
    work does not fit, the fee's rise makes many sites a little late before any is left out.
    """
    least_fee = int(_FEE_WEEKS * week_cost)
    longest = min(max(periods), _USUAL_PERIOD)
    payoffs = []
    for period, days in zip(periods, visit_days, strict=True):
        fee = least_fee * max(longest / period, 1)
        whole_fee = WEEK_DAYS * (int(fee) // WEEK_DAYS + 1)  # So its mean over a week is exact.
        payoffs.append(_punctual(period, whole_fee, days))
    return payoffs


def _punctual(period: int, fee: int, visit_days: Sequence[int]) -> Payoff:
    late = Payoff([(period, 0), (2 * period, -fee * period)], slope=-_STEEPENING * fee)
    gaps = [b - a for a, b in pairwise([*visit_days, *(day + WEEK_DAYS for day in visit_days[:1])])]
    if max(gaps, default=0) <= period:
        return late
    # Days off force some lateness on every plan. Paying its mean back by the day moves all values
    # alike, and keeps them about the driving.
    refund = -late(gaps).sum() / WEEK_DAYS
    points = [(0, 0.0), *((gap, pay + refund * gap) for gap, pay in late.points)]
    return Payoff(points, slope=late.slope + refund)
