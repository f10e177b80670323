"""What every site is owed on a plan's dates, and the rules of those dates."""

from collections.abc import Mapping, Sequence
from datetime import date

from ihrrp_jax.planner.dating.almanac import Almanac
from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.by_ranges import ByRanges, Job
from ihrrp_jax.planner.dating.opening import Opening
from ihrrp_jax.planner.dating.service import Service, Surroundings
from ihrrp_jax.planner.dating.sold import Sales
from ihrrp_jax.planner.formulation.contracts import Sale, sale_of
from ihrrp_jax.planner.formulation.problem import Formulation
from ihrrp_jax.planner.plan.by_hand import HandWork
from ihrrp_jax.planner.replanning.history import History

_KINDS: dict[Sale, type[ByGaps | ByRanges]] = {Sale.GAP: ByGaps, Sale.ONCE: Job}


class Diary:
    """The sites' dates. `cycle` and `announced` give each node's crew by day.

    Attributes:
        services: One for each site, in the table's order.
        rules: Those of the dates.
        weekdays: Which weekday of those rules each day is.
        out_of_hours: The node and the day of each pin whose time is against the site's hours.
    """

    def __init__(
        self,
        formulation: Formulation,
        history: History,
        almanac: Almanac,
        by_hand: HandWork,
        *,
        week_1: date,
        cycle_days: int,
        cycle: Sequence[Mapping[int, int]],
        announced: Sequence[Mapping[int, int]],
    ) -> None:
        self.almanac, self.opening = almanac, Opening(formulation, almanac)
        around = Surroundings(
            formulation=formulation,
            history=history,
            almanac=almanac,
            opening=self.opening,
            rules=formulation.rules,
            sales=Sales(almanac, week_1),
            cycle_days=cycle_days,
            by_hand=by_hand,
            fixed_visits=by_hand.fixed_visits(),
        )
        self.services: list[Service] = [
            _KINDS.get(sale_of(row, formulation.settings), ByRanges)(
                around, v, cycle[v], announced[v]
            )
            for v, row in enumerate(formulation.roster.table.sites, start=1)
        ]
        self.out_of_hours: set[tuple[int, int]] = set()
        for service in self.services:
            _note_special_hours(service, self.opening)
            self._note_pinned_times(service)
        self.rules, self.weekdays = self.opening.rules(formulation.rules)

    def _note_pinned_times(self, service: Service) -> None:
        v = service.node
        for day, _, _, time in service.pins:
            if time is not None and 0 <= day < self.almanac.num_days:
                if not any(first <= time <= last for first, last in self.opening.on(v, day)):
                    self.out_of_hours.add((v, day))
                self.opening.special[day][v] = ((time, time),)


def _note_special_hours(service: Service, opening: Opening) -> None:
    """An appointment with a time starts then, and a visit that slips keeps its own day's hours."""
    v, almanac = service.node, service.almanac
    for day, fixed in service.slips.items():
        if 0 <= day < almanac.num_days and not opening.on(v, day):
            hours = opening.on(v, fixed)
            opening.special[day][v] = hours or next(filter(None, opening.weekly[v]), ())
    booked, time = service.appointment, service.appointment_time
    if booked is not None and booked < almanac.num_days and time is not None:
        opening.special[booked][v] = ((time, time),)
