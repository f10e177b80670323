"""How many days a plan has: up to its end, or until its cycle can repeat undisturbed."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from ihrrp_jax.planner.dating.by_gaps import leeway
from ihrrp_jax.planner.formulation.contracts import RARE_DAYS, has_contract
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day
from ihrrp_jax.planner.public_holidays import closes_holidays
from ihrrp_jax.planner.replanning.history import History
from ihrrp_jax.planner.settings import MOST_DAYS

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan

_SETTLING_DAYS = 35  # In which sites find back to their turns after a disturbance.
_YEAR = 364


class Horizon(NamedTuple):
    """The days to search.

    Without an end, `last_closure` is the last with any of a date's rules, and from `resumed` on
    all days are the cycle's.
    """

    num_days: int
    until: date | None
    notices: Sequence[Notice] = ()
    last_closure: int = -1
    resumed: int | None = None

    def cut(self, days: list[Day], cycle: Sequence[Day]) -> tuple[list[Day], date | None]:
        """The days up to the end of the first lap that can repeat; or all, and their last date."""
        length = len(cycle)
        edited = (d for d, day in enumerate(days) if day.routes != cycle[d % length].routes)
        count = (max([*edited, self.last_closure]) // length + 2) * length
        return (days[:count], None) if count <= len(days) else (days, days[-1].date)


def horizon_of(
    plan: Plan, formulation: Formulation, history: History, kept: "KeptPlan | None"
) -> Horizon:
    """The horizon that the settings and the tables ask for."""
    first_day, length, until = plan.first_day, len(plan.cycle), formulation.settings.until
    if until is not None:
        return Horizon((until - first_day).days + 1, until)
    if what := next(_beyond_a_cycle(plan, formulation, history), None):
        until = first_day + timedelta(days=max(_YEAR, length) - 1)
        return Horizon(max(_YEAR, length), until, [Note.ENDS(what=what, day=until)])
    roster, end = formulation.roster, first_day + timedelta(days=MOST_DAYS)
    ranges = [*formulation.settings.closed, *(each for own in roster.absences for each in own)]
    ranges += [each for place in roster.table.places for each in place.closed_dates]
    for site in roster.table.sites:
        ranges += [(day, day) for day in (site.next_visit, site.contract.not_before) if day]
    last = max((min(b, end) for a, b in ranges if a <= end and b >= first_day), default=None)
    closure = -1 if last is None else (last - first_day).days
    moved = max(((day - first_day).days for day in kept.meta.dates), default=-1) if kept else -1
    longest = max((gap for site in plan.sites for gap in site.gaps), default=0)
    resumed = max(max(closure, 0) + max(_SETTLING_DAYS, longest), min(moved, MOST_DAYS) + 1)
    laps = ceil((resumed + longest) / length) + 1  # A visit's load shows the gap before it.
    return Horizon(laps * length, None, last_closure=closure, resumed=resumed)


def _beyond_a_cycle(plan: Plan, formulation: Formulation, history: History) -> Iterator[str]:
    settings, table = formulation.settings, formulation.roster.table
    if any(has_contract(site, settings) for site in table.sites):
        yield "the dates of contracts"
    if closes_holidays(settings.holidays):
        yield "holidays"
    if any(place.contract.hours for place in table.places):
        yield "opening hours that change with the date"
    if any(site.reason and site.name in formulation.roster.preferred for site in plan.sites):
        yield "the cover for a preferred crew"
    for site, row in zip(plan.sites, table.sites, strict=True):
        last, period = history.last_visits[site.node], ceil(site.period or 0)
        dues = [row.contract.due, row.next_visit, last and last + timedelta(days=period)]
        if (
            site.first_visit
            and period > RARE_DAYS
            and (due := min(filter(None, dues), default=None))
        ):
            is_needless = max(site.gaps) * 2 <= period and due >= site.first_visit
            if not (is_needless or 0 <= (due - site.first_visit).days <= leeway(period)):
                yield "the due dates of sites with long periods"
