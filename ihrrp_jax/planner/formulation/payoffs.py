"""What visits pay: by a contract, or so that the best plan keeps every period."""

import math
from collections.abc import Sequence

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.planner.clock import HOUR, WEEK_DAYS
from ihrrp_jax.planner.formulation.cadence import Cadence, gaps_between
from ihrrp_jax.planner.inputs.sites.places import SiteRow

_FEE_WEEKS = 4  # A day late costs more than all the work that fits into this many weeks.
_USUAL_PERIOD = 28  # Below this, lateness counts relative to the period.
_PRIORITY_STEP, _MOST_URGENCY = 32, 1024  # Factors of the fee: for one rank, and for all together.
_STEEPENING = 4  # Of the fee, once a gap is twice the period.


def contract_payoff(site: SiteRow, cadence: Cadence) -> Payoff:
    """Pay that is pro rata for an early visit, less a fee for each day late.

    Visits that are counted earn the full pay and no fee, although their gaps differ.
    """
    pay, fee, due, gaps = site.pay or 0, site.late_fee or 0, cadence.due, cadence.gaps
    if gaps is None:
        payoff = Payoff.pro_rata(every=due, pay=pay, late_fee=fee)
        return _without_extras(payoff, pay + fee) if cadence.has_no_extras else payoff
    pay *= len(gaps) * due / sum(min(gap, due) for gap in gaps)
    refund = fee * sum(max(gap - due, 0) for gap in gaps) / sum(gaps)
    return Payoff([(0, 0.0), (due, pay + refund * due)], slope=refund - fee)


def urgencies(sites: Sequence[SiteRow]) -> list[float]:
    """By how much each site's priority raises its fee. A site without one ranks last."""
    priorities = [math.inf if site.priority is None else site.priority for site in sites]
    ranks = {priority: rank for rank, priority in enumerate(sorted(set(priorities), reverse=True))}
    step = min(_PRIORITY_STEP, _MOST_URGENCY ** (1 / max(len(ranks) - 1, 1)))
    return [step ** ranks[priority] for priority in priorities]


def dearest_week(crews: Sequence[Crew], driving_cost: float) -> float:
    """What a week would cost if every crew drove all day, at `driving_cost` an hour."""
    seconds = [len(crew.days or ()) * crew.longest_duty for crew in crews]
    wages = (
        duty * (crew.time_cost + crew.overtime_cost) + len(crew.days or ()) * crew.route_cost
        for crew, duty in zip(crews, seconds, strict=True)
    )
    return sum(seconds) * driving_cost / HOUR + sum(wages)


def punctual_payoffs(cadences: Sequence[Cadence], week_cost: float) -> list[Payoff]:
    """Payoffs under which the best plan is on time and costs least. See `dearest_week`.

    A visit on time or early pays nothing, so such a plan is worth just minus its costs. If the
    work does not fit, the fee's rise makes many sites a little late before any is left out.
    """
    least_fee = int(_FEE_WEEKS * week_cost)
    longest = min(max(cadence.due for cadence in cadences), _USUAL_PERIOD)
    payoffs = []
    for cadence in cadences:
        fee, cycle_days = least_fee * max(longest / cadence.due, 1), cadence.weeks * WEEK_DAYS
        fee *= cadence.urgency
        whole_fee = cycle_days * (int(fee) // cycle_days + 1)  # So its mean over those is exact.
        payoff = _punctual(cadence.due, whole_fee, gaps_between(cadence.possible, cycle_days))
        payoffs.append(_without_extras(payoff, week_cost) if cadence.has_no_extras else payoff)
    return payoffs


def _without_extras(payoff: Payoff, fee: float) -> Payoff:
    """The same payoff, with a fee for each further visit within its period."""
    return Payoff([(0, -fee), *(point for point in payoff.points if point[0])], slope=payoff.slope)


def _punctual(period: int, fee: int, least_gaps: Sequence[int]) -> Payoff:
    late = Payoff([(period, 0), (2 * period, -fee * period)], slope=-_STEEPENING * fee)
    if max(least_gaps, default=0) <= period:
        return late
    # Days off force some lateness on every plan. Paying its mean back by the day moves all values
    # alike, and keeps them about the driving.
    refund = -late(least_gaps).sum() / sum(least_gaps)
    points = [(0, 0.0), *((gap, pay + refund * gap) for gap, pay in late.points)]
    return Payoff(points, slope=late.slope + refund)
