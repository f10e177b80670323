"""The dates and crews that suit a new customer or job best."""

import sys
from dataclasses import replace
from datetime import date
from math import inf
from statistics import fmean
from typing import NamedTuple

from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.project.by_hand import placed
from ihrrp_jax.project.desk import Desk, Trial
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import CycleRoute, DayRoute, Standing, State, keyed

_MOST, _FEWEST = 5, 3
# A date is looked for so far ahead, and farther if too few have room.
_JOB_DAYS, _MOST_DAYS = 14, 28


class Offer(NamedTuple):
    """A date and a crew with room, and the driving that a visit adds.

    For a customer with a period that is the mean over the first weeks, on this weekday.
    """

    date: date
    crew: str
    driving_minutes: float


def _step(service: Service) -> int:
    """The whole weeks, in days, after which a site comes back to a weekday; or 0."""
    is_single = service.contract.is_once or service.contract.is_on_call
    return 0 if is_single else service.period // WEEK_DAYS * WEEK_DAYS


def offers_for(posed: Posed, site: int) -> list[Offer]:
    """The best for a site that has no visits yet, on different dates where there are enough."""
    desk, v = Desk(posed), posed.nodes[site]
    service = desk.diary.services[v - 1]
    last = min(desk.almanac.num_days - 1, sys.maxsize if service.due is None else service.due)
    days = desk.almanac.among(service.is_possible, 0, last)
    span = (
        min(max(service.period, WEEK_DAYS), _MOST_DAYS)
        if not service.contract.is_once
        else _JOB_DAYS
    )
    found: list[Offer] = []
    while days and len(found) < _FEWEST:
        end = last + 1 if service.due is not None else days[0] + span
        found += _best_among(desk, service, [day for day in days if day < end])
        days = [day for day in days if day >= end]
    ranked = sorted(found, key=_rank)
    firsts = list({offer.date: offer for offer in reversed(ranked)}.values())
    others = [offer for offer in ranked if offer not in firsts][: max(_FEWEST - len(firsts), 0)]
    return sorted(firsts + others, key=_rank)[:_MOST]


def _rank(offer: Offer) -> tuple[float, date]:
    return round(offer.driving_minutes, 6), offer.date


def _best_among(desk: Desk, service: Service, days: list[int]) -> list[Offer]:
    """Routes are timed in the order of the least that they could add, until none can do better."""
    v = service.node
    step = _step(service)
    almanac = desk.almanac
    hopes = []
    for day in days:
        for crew in (c for c in desk.crews_at_work(day) if desk.rules.has_skills[v, c]):
            turns = range(day, min(day + _MOST_DAYS, almanac.num_days), step or _MOST_DAYS)
            own = [d for d in turns if service.is_possible[d] and almanac.works[crew, d]]
            least = [
                min((way.minutes for way in desk.ways_in(d, crew, v) if way.may_fit), default=inf)
                for d in own
            ]
            if inf not in least:
                hopes.append((fmean(least), day, crew, own))
    found, best = list[Offer](), dict[int, float]()
    for hope, day, crew, own in sorted(hopes):
        if len(best) >= _MOST and hope >= sorted(best.values())[_MOST - 1]:
            break
        trials: list[Trial] = []
        while len(trials) < len(own) and (
            trial := desk.insertion(own[len(trials)], crew, v, must_fit=True)
        ):
            trials.append(trial)
        if len(trials) == len(own):
            minutes = fmean(trial.driving_minutes for trial in trials)
            found.append(Offer(almanac.date(day), desk.rules.crews[crew].name, minutes))
            best[day] = min(minutes, best.get(day, minutes))
    return found


def with_urgent_job(posed: Posed, site: int) -> State:
    """A job that is due today goes into a route that is under way, which no search may change."""
    is_begun = any(posed.state.is_under_way(r) for r in posed.routes if r.date == posed.start)
    if not is_begun or posed.diary.services[posed.nodes[site] - 1].due != 0:
        return posed.state
    offers = offers_for(posed, site)
    return placed(posed, site, posed.start, None, offers[0].crew).state if offers else posed.state


def with_later_visits(posed: Posed, site: int, first: date) -> State:
    """The state with a new customer on its first visit's weekday, as an offer has promised."""
    desk, v = Desk(posed), posed.nodes[site]
    service, route = desk.diary.services[v - 1], posed.state.route_with(site, first)
    step = _step(service)
    if not (route and step and posed.bare.terms.periods[v]) or posed.state.facts.cycle_days % step:
        return posed.state
    usual = posed.crews[route.crew]
    days = range(posed.day(first) + step, desk.almanac.num_days, step)
    for day in (day for day in days if isinstance(service, ByGaps) and service.is_possible[day]):
        free = [c for c in desk.crews_at_work(day) if (day, c) not in posed.by_hand.fixed]
        crews = sorted(free, key=lambda crew: crew != usual)
        trials = (desk.insertion(day, crew, v, must_fit=True) for crew in crews)
        if trial := next(filter(None, trials), None):
            desk.put(day, trial.route)
    return _with_usual_day(replace(posed, state=desk.finished()[0]), site, route, step)


def _with_usual_day(posed: Posed, site: int, route: DayRoute, step: int) -> State:
    state, facts, v = posed.state, posed.state.facts, posed.nodes[site]
    cost = posed.bare.problem.move_cost
    crew = posed.crews[route.crew]
    changed = []
    for day in range((route.date - facts.week_1).days % step, facts.cycle_days, step):
        stops = state.cycle.get((day, route.crew), CycleRoute(day, route.crew, ())).stops
        path = [
            posed.bare.rules.start[crew],
            *map(posed.nodes.__getitem__, stops),
            posed.bare.rules.end[crew],
        ]
        i = int((cost[path[:-1], v] + cost[v, path[1:]] - cost[path[:-1], path[1:]]).argmin())
        changed.append(CycleRoute(day, route.crew, (*stops[:i], site, *stops[i:])))
    standing = Standing(site, posed.bare.terms.periods[v], None, None, None, False)
    return replace(
        state,
        cycle={**state.cycle, **keyed(changed)},
        standings={**state.standings, site: standing},
    )
