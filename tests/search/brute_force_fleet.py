"""The best rota of a tiny problem with a fleet, by trying every one. It shares no code with the
search, and follows the clock by itself, so that the scorer can check it.
"""

import heapq
import math
from functools import cache
from itertools import product

import numpy as np

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.schedule import Rota, Route

ANY_CREW = -1
NOTHING = frozenset()


def best_fleet_rota(problem, repetitions=(1, 2)):
    """The best value, and its rota, over cycles of these many repetitions of the pattern.

    Keep sites times days to about 18.
    """
    days = _Days(FleetRules.of(problem))
    found = (_best_cycle(days, count * days.rules.pattern_days) for count in repetitions)
    return max(found, key=lambda pair: pair[0])


def every_route(rules, crew, weekday):
    """The cheapest route, with its cost, for each way to group some sites into trips."""
    own, best = rules.crews[crew], {}
    if not rules.works[crew, weekday]:
        return best
    minds_the_hour = own.longest is not None or own.break_window
    minds_the_hour = minds_the_hour or own.time_cost or own.overtime_cost
    for leave in range(own.hours[0], own.hours[1] if minds_the_hour else own.hours[0] + 1):
        for trips, cost, stops, break_after in _routes_leaving(rules, crew, weekday, leave):
            if cost < best.get(trips, (math.inf,))[0]:
                best[trips] = cost, Route(crew, stops, leave=leave, break_after=break_after)
    return best


def _routes_leaving(rules, crew, weekday, leave):
    """Grows routes in the order of their clocks. Of those in one state, the cheapest goes on."""
    own, start, end = rules.crews[crew], int(rules.start[crew]), int(rules.end[crew])
    time, price = rules.problem.time.tolist(), rules.problem.move_cost.tolist()
    last = min(own.hours[1], leave + own.longest_duty)
    places = np.flatnonzero((rules.is_site | rules.is_tip) & rules.has_skills[:, crew]).tolist()
    is_tip = rules.is_tip.tolist()

    def arrivals(v, u, clock, stops, break_after):
        if time[v][u]:
            yield clock + time[v][u], break_after
            if own.break_window and break_after is None:
                begin = max(clock + rules.nodes[v].service, own.break_window[0])
                if begin <= own.break_window[1]:
                    yield max(clock + time[v][u], begin) + own.break_length, len(stops)

    clocks, states = [leave], {leave: {(start, NOTHING, NOTHING, False): (0.0, (), None)}}
    while clocks:
        clock = heapq.heappop(clocks)
        for (v, closed, aboard, _), (cost, stops, break_after) in states[clock].items():
            trips = closed | {aboard} if aboard else closed
            if stops and (is_tip[v] or not own.returns_empty):
                for back, rest in arrivals(v, end, clock, stops, break_after):
                    is_due = own.break_window and leave < own.break_window[1] < back
                    if back <= last and not (is_due and rest is None):
                        yield trips, cost + price[v][end] + _wages(own, back - leave), stops, rest
            for u in places:
                if not is_tip[u] and u in stops:
                    continue
                for arrival, rest in arrivals(v, u, clock, stops, break_after):
                    starts = [max(arrival, a) for a, b in rules.windows[u][weekday] if arrival <= b]
                    if not starts or (then := min(starts)) >= last:
                        continue
                    if then not in states:
                        states[then] = {}
                        heapq.heappush(clocks, then)
                    loads = (trips, NOTHING) if is_tip[u] else (closed, aboard | {u})
                    state, total = (u, *loads, rest is not None), cost + price[v][u]
                    if total < states[then].get(state, (math.inf,))[0]:
                        states[then][state] = total, (*stops, u), rest


def _wages(crew, duty):
    overtime = 0 if crew.regular is None else max(duty - crew.regular, 0)
    return crew.route_cost + crew.time_cost * duty + crew.overtime_cost * overtime


class _Days:
    """The cheapest way to make given calls on a weekday. A call is a site, its load and a crew."""

    def __init__(self, rules):
        self.rules = rules
        self.routes = cache(lambda crew, weekday: every_route(rules, crew, weekday))
        self.one_crew, self.all_crews = cache(self._one_crew), cache(self._all_crews)

    def _one_crew(self, crew, weekday, calls):
        loads = {site: load for site, load, _ in calls}

        def fits(trip):
            total = [sum(kind) for kind in zip(*(loads[v] for v in trip), strict=True)]
            return self.rules.fits(total, crew)

        options = [
            (cost, [route])
            for trips, (cost, route) in self.routes(crew, weekday).items()
            if NOTHING.union(*trips) == loads.keys() and all(map(fits, trips))
        ]
        return min([(math.inf if calls else 0.0, []), *options], key=lambda pair: pair[0])

    def _all_crews(self, weekday, calls):
        crews, best = range(len(self.rules.crews)), (math.inf, [])
        for owners in product(*(crews if crew == ANY_CREW else [crew] for *_, crew in calls)):
            pairs = list(zip(calls, owners, strict=True))
            shares = [tuple(call for call, owner in pairs if owner == c) for c in crews]
            parts = [self.one_crew(c, weekday, share) for c, share in enumerate(shares)]
            if (cost := sum(cost for cost, _ in parts)) < best[0]:
                best = cost, [route for _, routes in parts for route in routes]
        return best


def _habits(rules, site, num_days):
    """Every way to visit a site in a cycle: what it earns, and its call or None on each day."""
    node, week, payoff = rules.nodes[site], rules.pattern_days, rules.problem.payoffs.of(site)
    yield payoff.slope * num_days, [None] * num_days
    for bits in range(1, 2**num_days):
        days = [day for day in range(num_days) if bits >> day & 1]
        gaps = np.diff([days[-1] - num_days, *days]).tolist()
        weeks = {tuple(d % week for d in days if d // week == w) for w in range(num_days // week)}
        if (
            min(gaps) < node.min_gap
            or (node.same_days and len(weeks - {()}) > 1)
            or (node.patterns is not None and not any(weeks == {p} for p in node.patterns))
        ):
            continue
        loads = {day: rules.load(site, gap) for day, gap in zip(days, gaps, strict=True)}
        for crew in range(len(rules.crews)) if node.same_crew else [ANY_CREW]:
            calls = [(site, loads[day], crew) if day in loads else None for day in range(num_days)]
            yield payoff(gaps).sum(), calls


def _best_cycle(days, num_days):
    rules = days.rules
    habits = [list(_habits(rules, v, num_days)) for v in np.flatnonzero(rules.is_site).tolist()]

    def plan(day, calls):
        return days.all_crews(day % rules.pattern_days, tuple(filter(None, calls)))

    # Each site is an axis of these arrays, with an entry for each of its habits.
    total = sum(np.ix_(*[[earned for earned, _ in own] for own in habits]))
    for day in range(num_days):
        calls = [list(dict.fromkeys(each[day] for _, each in own)) for own in habits]
        costs = np.reshape([plan(day, each)[0] for each in product(*calls)], [*map(len, calls)])
        pairs = zip(calls, habits, strict=True)
        places = [[known.index(each[day]) for _, each in own] for known, own in pairs]
        total = total - costs[np.ix_(*places)]
    choice = np.unravel_index(total.argmax(), total.shape)
    chosen = [own[i][1] for own, i in zip(habits, choice, strict=True)]
    rota = Rota([plan(day, calls)[1] for day, calls in enumerate(zip(*chosen, strict=True))])
    return float(total.max() / num_days + rules.problem.payoffs.slopes[~rules.is_site].sum()), rota
