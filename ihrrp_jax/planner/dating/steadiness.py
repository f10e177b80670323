"""Which visits should stay: those that an earlier plan announced, and else the cycle's."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.dating.almanac import Almanac
from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.planner.formulation.assignments import crew_skill
from ihrrp_jax.planner.plan.routes import Day
from ihrrp_jax.search.dates.problem import DatedSite, Owed, Term

if TYPE_CHECKING:
    from ihrrp_jax.planner.plan.kept import KeptPlan


def announced_days(
    kept: "KeptPlan | None", rules: FleetRules, almanac: Almanac
) -> list[list[Route]]:
    """A kept plan's routes for today's sites and crews, on the days that this one has too."""
    if kept is None:
        return []
    from ihrrp_jax.planner.replanning.keeping import kept_days

    return kept_days(rules, kept, almanac.first_day, almanac.num_days)


def dated_site(service: Service, first_turn: int, resumed: int | None) -> DatedSite:
    """A site as the search sees it. It has the cycle's turns from a day on.

    In a plan without an end, it has nothing but those from the day `resumed`.
    """
    v, around, end = service.node, service.around, service.almanac.num_days
    node, booked = around.rules.nodes[v], service.appointment
    turns, is_counted = service.turns(first_turn, end), False
    if isinstance(service, ByGaps):
        turns = service.needed_turns(first_turn) if service.is_rare and resumed is None else turns
        is_counted = bool(node.patterns or service.cadence.gaps)
    promised = (
        [Owed(booked, booked, is_promised=True)] if booked is not None and booked < end else []
    )
    ranges = [] if service.fault else [*promised, *service.ranges()]
    pins, announced = _pins_in_search(service), service.announced
    if service.stand_ins:
        ranges = _around_hand_work(service, ranges)
        taken = {*service.stand_ins, *service.stand_ins.values()}
        turns = {day: crew for day, crew in turns.items() if day not in taken}
        announced = {**announced, **pins}
    own = (c for c, crew in enumerate(around.rules.crews) if crew_skill(crew.name) in node.needs)
    crew, is_preferred = next(own, None), node.name in around.formulation.roster.preferred
    if node.same_crew and crew is None:
        able = int(around.rules.has_skills[v].argmax())
        crew = next(iter([*service.announced.values(), *service.cycle.values()]), able)
    is_open = _open_days(service, pins)
    at_work = service.almanac.works
    pinned = [d for d, c in pins.items() if at_work[c, d] and around.rules.has_skills[v, c]]
    if resumed is not None:
        pinned = [day for day in {**turns, **service.announced} if day >= resumed]
        is_open[resumed:] &= np.isin(np.arange(resumed, end), pinned)
    return DatedSite(
        node=v,
        payoff=around.formulation.payoffs[v - 1],
        due=service.cadence.due,
        period=service.period,
        ranges=ranges,
        is_open=is_open,
        mean_gap=service.mean_gap,
        last_visit=service.last,
        emptied=service.emptied,
        outside=service.fixed,
        usual=_usual_crews(service),
        turns=turns,
        counts_turns=is_counted,
        announced=announced,
        pinned=pinned,
        crew=crew,
        keeps_crew=crew is not None and (node.same_crew or not is_preferred),
    )


def _around_hand_work(service: Service, ranges: Sequence[Owed | Term]) -> list[Owed | Term]:
    """The ranges without what visits by hand stand for, and with one for each pin."""
    served = set(service.stand_ins.values())
    for day in [*served, *service.stand_ins]:
        kept = [
            span
            for span in ranges
            if isinstance(span, Term) or span.last < day or span.first > day or day not in served
        ]
        ranges = [part for span in kept for part in _parted(span, day, service.announced)]
    pinned = [Owed(day, day, is_promised=True) for day in _pins_in_search(service)]
    return sorted([*ranges, *pinned], key=lambda span: span.first)


def _parted(span: Owed | Term, day: int, announced: Collection[int]) -> Iterator[Owed | Term]:
    """A range without a day. A term's gaps count up to that day, and afresh from it."""
    parts: list[Owed | Term] = [span]
    if isinstance(span, Term) and min(span.first, span.before + 1) <= day <= span.last:
        parts = [
            span._replace(last=day - 1, after=day, goes_on=False),
            span._replace(
                first=max(span.first, day + 1), before=max(span.before, day), is_fresh=True
            ),
        ]
    elif isinstance(span, Owed) and span.first <= day <= span.last:
        sides = [span._replace(last=day - 1, due=None), span._replace(first=day + 1)]
        parts = [
            max(
                sides,
                key=lambda s: (any(s.first <= d <= s.last for d in announced), s.last - s.first),
            )
        ]
    return (part for part in parts if part.first <= part.last)


def _pins_in_search(service: Service) -> dict[int, int]:
    """The crew on each day that has one."""
    return {
        pin.day: service.announced.get(pin.day, 0) if pin.crew is None else pin.crew
        for pin in service.pins
        if 0 <= pin.day < service.almanac.num_days and pin.day not in service.fixed
    }


def _open_days(service: Service, pins: Collection[int]) -> np.ndarray:
    """The search does not see a fixed route, so the least gap around its visits is closed."""
    is_open = service.is_possible[: service.almanac.num_days].copy()
    least = service.around.rules.nodes[service.node].min_gap
    for day in service.fixed:
        near = range(max(day - least + 1, 0), min(day + least, len(is_open)))
        is_open[[d for d in near if d not in service.announced]] = False
    is_open[list(pins)] = list(map(service.may_be_pinned, pins))
    return is_open


def _usual_crews(service: Service) -> dict[int, int]:
    """For each weekday on which the cycle visits a site, the crew that mostly does."""
    weekdays = service.almanac.weekdays
    counts = Counter((int(weekdays[day % WEEK_DAYS]), crew) for day, crew in service.cycle.items())
    return dict(pair for pair, _ in reversed(counts.most_common()))


def follows_cycle(service: Service, site: DatedSite) -> bool:
    """Whether a site's own dates ask for nothing but its turns."""
    turns, node = service.turns(0, len(site.is_open)), service.around.rules.nodes[site.node]
    if service.has_contract or site.held != turns or not site.is_open[list(turns)].all():
        return False
    if len(site.ranges) != 1 or not isinstance(term := site.ranges[0], Term):
        return False
    if site.crew is not None and not site.keeps_crew and any(site.waits(list(turns))):
        return False
    if term.is_fresh or not service.cycle:
        return True
    gap = min(service.cycle) - term.before
    is_fine = max(node.min_gap, site.due / 2) <= gap <= site.period and not any(node.load_per_day)
    return is_fine or term.before == max(service.cycle) - service.around.cycle_days


def start_routes(
    cycle: Sequence[Day],
    announced: Sequence[Sequence[Route]],
    special: Collection[int],
    sites: Sequence[DatedSite],
    num_days: int,
) -> list[list[Route]]:
    """The announced routes and then the cycle's, which also replace those that they only add to.

    `special` are the days on which the kept plan left its own cycle.
    """
    by_node, days = {site.node: site for site in sites}, []
    for day in range(num_days):
        routes = {route.crew: route for route in announced[day]} if day < len(announced) else {}
        for usual in (route.driven for route in cycle[day % len(cycle)].routes):
            old = (v for v in routes.get(usual.crew, ()) if v in by_node)
            is_whole = {v for v in old if day in by_node[v].announced} <= set(usual)
            adds = any(v in by_node and day in by_node[v].turns for v in usual)
            if is_whole and (adds or day not in special):
                routes[usual.crew] = usual
        days.append(list(routes.values()))
    return days
