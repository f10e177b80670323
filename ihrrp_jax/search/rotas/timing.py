"""The times of a route: when it best leaves, where its break goes, and what its duty costs.

A crew that is early waits. One that is late is set back to the closing time, and the setback is
its time warp, which the search allows at a penalty. Each stop holds its start and its latest start,
which sum up the route before and after it, so that an insertion is timed in constant time. With a
break or several windows that is only a lower bound, and a pass settles it.

What a route has over its crew's limits on stops, driving and distance counts as time warp too.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ihrrp_jax.runtime.kernel import as_int, inlined, inner
from ihrrp_jax.search.rotas.network import Network, travel
from ihrrp_jax.search.rotas.routes import NOWHERE, Routes

Record = Any  # An entry of a structured array.
_NEVER = 2**60


class _Pass(NamedTuple):
    """One way to drive a route."""

    time_warp: int
    duty: int  # With time warp added back.
    leave: int
    break_after: int


@inlined
def window_at(network: Network, weekday: int, node: int, arrival: int) -> tuple[int, int]:
    """The first window that an arrival is in time for, or else the last."""
    hours = network.hours[np.uint64(weekday), np.uint64(node)]
    i = as_int(hours.first_window)
    if i == hours.last_window:
        return hours.opens, hours.closes
    while i < hours.last_window and network.windows[i, 1] < arrival:
        i += 1
    return network.windows[i, 0], network.windows[i, 1]


@inlined
def _latest_start(network: Network, weekday: int, node: int, deadline: int) -> int:
    """The latest start of service up to a deadline, or else the earliest of all."""
    hours = network.hours[np.uint64(weekday), np.uint64(node)]
    i = as_int(hours.last_window)
    if i == hours.first_window:
        return max(min(deadline, hours.closes), hours.opens)
    while i > hours.first_window and network.windows[i, 0] > deadline:
        i -= 1
    return max(min(deadline, network.windows[i, 1]), network.windows[i, 0])


@inlined
def duty_cost(crew: Record, duty: int) -> float:
    """What a crew costs for a route of this length."""
    overtime = max(duty - crew.regular, 0)
    return crew.route_cost + crew.time_cost * duty + crew.overtime_cost * overtime


@inlined
def least_duty(crew: Record, time: int) -> int:
    """The shortest duty for moves of this time: with the break, unless it can be avoided."""
    is_early, is_late = crew.leaves + time, crew.returns - time
    needs_break = is_early > crew.break_closes and is_late < crew.break_closes
    return time + crew.break_length * needs_break


@inlined
def delays(
    network: Network, routes: Routes, route: int, place: int, first: int, second: int
) -> tuple[int, int]:
    """The time and the plain time warp that one or two stops add after a stop."""
    totals, stop = routes.totals[route], routes.stops[route, np.uint64(place)]
    crew, following = network.crews[totals.crew], routes.stops[route, np.uint64(place + 1)]
    time_in = travel(network, stop.node, first)
    time_between = 0 if second == NOWHERE else travel(network, first, second)
    time_out = travel(network, first if second == NOWHERE else second, following.node)
    added = time_in + time_between + time_out - stop.time
    if not crew.is_timed:
        return added, max(totals.time + added - crew.longest, 0) - totals.plain_time_warp
    arrival = stop.start + time_in
    opens, closes = window_at(network, totals.weekday, first, arrival)
    clock, time_warp = min(max(arrival, opens), closes), max(arrival - closes, 0)
    if second != NOWHERE:
        arrival = clock + time_between
        opens, closes = window_at(network, totals.weekday, second, arrival)
        clock, time_warp = min(max(arrival, opens), closes), time_warp + max(arrival - closes, 0)
    time_warp += max(clock + time_out - following.latest, 0)
    return added, time_warp - max(stop.start + stop.time - following.latest, 0)


@inlined
def waiting_with(
    network: Network, routes: Routes, route: int, place: int, first: int, second: int
) -> int:
    """A route's least waiting with one or two more stops, if it needs no pass."""
    stops, waits, weekday = routes.stops[route], routes.waits[route], routes.totals[route].weekday
    here, after = np.uint64(place), np.uint64(place + 1)
    node, clock = as_int(stops[here].node), stops[here].start
    so_far = waits[here].so_far if place else -_NEVER
    for i in range(1 + (second != NOWHERE)):
        before, node = node, second if i else first
        hours, arrival = network.hours[weekday, node], clock + travel(network, before, node)
        clock = min(max(arrival, hours.opens), hours.closes)
        so_far = max(so_far + max(hours.opens - arrival, 0), clock - hours.closes)
    latest = stops[after].latest
    arrival = min(clock + travel(network, node, stops[after].node), latest)
    return max(max(waits[after].ends - arrival, 0) + max(so_far, arrival - latest), 0)


@inlined
def retime(network: Network, routes: Routes, route: int) -> None:
    """Work out a route's times and costs from its moves."""
    stops, totals = routes.stops[route], routes.totals[route]
    crew, cost, time = network.crews[totals.crew], 0.0, 0
    for place in range(np.uint64(totals.size + 1)):
        cost += stops[place].cost
        time += stops[place].time
    totals.time = totals.duty = time
    totals.time_warp = totals.plain_time_warp = max(time - crew.longest, 0)
    totals.leave, totals.break_after, totals.waiting = crew.leaves, NOWHERE, 0
    if crew.is_timed:
        _follow_clock(network, routes, route)
    if network.needs_passes:
        totals.excess = _measure(network, routes, route) if crew.has_limits else 0
        totals.time_warp += totals.excess
    totals.crew_cost = duty_cost(crew, totals.duty) if totals.size else 0.0
    totals.cost = cost + totals.crew_cost


@inlined
def excess_of(crew: Record, visits: int, driving: int, distance: int) -> int:
    """The time warp for what a route has over its crew's limits."""
    excess = crew.stop_warp * max(visits - crew.max_stops, 0) + max(driving - crew.max_driving, 0)
    return excess + math.ceil(crew.distance_warp * max(distance - crew.max_distance, 0))


@inlined
def _usage(network: Network, origin: int, target: int) -> tuple[int, int]:
    """The driving and the distance of a move."""
    driving = max(network.time[origin, target] - network.sites[origin].service, 0)
    return driving, network.distance[origin, target] if len(network.distance) else 0


@inner
def _measure(network: Network, routes: Routes, route: int) -> int:
    """Sum up what the limits count, and return the excess."""
    stops, totals = routes.stops[route], routes.totals[route]
    visits, driving, distance = 0, 0, 0
    for place in range(totals.size + 1 if totals.size else 0):
        node = as_int(stops[place].node)
        time, length = _usage(network, node, as_int(stops[place + 1].node))
        visits += place > 0 and not network.sites[node].is_tip
        driving, distance = driving + time, distance + length
    totals.visits, totals.driving, totals.distance = visits, driving, distance
    return excess_of(network.crews[totals.crew], visits, driving, distance)


@inner
def added_excess(
    network: Network, routes: Routes, route: int, new_stops: tuple[int, int, int]
) -> int:
    """The excess that a visit after a place adds, with its tip if it has one."""
    stops, totals, (place, first, second) = routes.stops[route], routes.totals[route], new_stops
    before, after = as_int(stops[place].node), as_int(stops[place + 1].node)
    into = _usage(network, before, first)
    between = (0, 0) if second == NOWHERE else _usage(network, first, second)
    out = _usage(network, first if second == NOWHERE else second, after)
    old = _usage(network, before, after) if totals.size else (0, 0)
    driving = totals.driving + into[0] + between[0] + out[0] - old[0]
    distance = totals.distance + into[1] + between[1] + out[1] - old[1]
    excess = excess_of(network.crews[totals.crew], totals.visits + 1, driving, distance)
    return excess - totals.excess


@inner
def _follow_clock(network: Network, routes: Routes, route: int) -> None:
    stops, totals = routes.stops[route], routes.totals[route]
    crew, size, weekday = network.crews[totals.crew], totals.size, totals.weekday
    clock, latest, time_warp, waiting, slack = crew.leaves, crew.returns, 0, 0, _NEVER
    stops[0].start, stops[size + 1].latest = clock, latest
    # The two passes share a loop because the processor can then overlap them.
    for place in range(size):
        stop, arrival = stops[np.uint64(place + 1)], clock + stops[np.uint64(place)].time
        opens, closes = window_at(network, weekday, stop.node, arrival)
        stop.start = clock = min(max(arrival, opens), closes)
        time_warp += max(arrival - closes, 0)
        waiting += max(opens - arrival, 0)
        slack = min(slack, waiting + closes - clock)
        stop = stops[np.uint64(size - place)]
        stop.latest = latest = _latest_start(network, weekday, stop.node, latest - stop.time)
    totals.plain_time_warp = time_warp + max(clock + stops[size].time - crew.returns, 0)
    if crew.counts_waits and not crew.needs_pass:
        _note_waits(network, routes, route)
    delay = min(slack, waiting)
    best = _Pass(
        totals.plain_time_warp, totals.time + waiting - delay, crew.leaves + delay, as_int(NOWHERE)
    )
    if network.needs_passes and size and (crew.has_break or (crew.needs_pass and waiting > delay)):
        best = _best_pass(network, routes, route)
    totals.duty, totals.leave, totals.break_after = best.duty, best.leave, best.break_after
    totals.time_warp = _violation(crew, best)
    totals.waiting = best.duty - totals.time - crew.break_length * (best.break_after != NOWHERE)


@inlined
def _note_waits(network: Network, routes: Routes, route: int) -> None:
    stops, waits, totals = routes.stops[route], routes.waits[route], routes.totals[route]
    hours, size, so_far, ends = network.hours[totals.weekday], totals.size, -_NEVER, 0
    waits[size + 1].ends = ends
    for place in range(size):
        before, stop = stops[np.uint64(place)], stops[np.uint64(place + 1)]
        waiting = max(stop.start - before.start - before.time, 0)
        so_far = max(so_far + waiting, stop.start - hours[np.uint64(stop.node)].closes)
        waits[np.uint64(place + 1)].so_far = so_far
        stop, after = stops[np.uint64(size - place)], stops[np.uint64(size - place + 1)]
        opens = hours[np.uint64(stop.node)].opens
        ends = opens + max(ends - min(opens + stop.time, after.latest), 0)
        waits[np.uint64(size - place)].ends = ends


@inlined
def _violation(crew: Record, way: _Pass) -> int:
    counts_duty = crew.needs_pass or crew.counts_waits
    return max(way.time_warp, way.duty - crew.longest) if counts_duty else way.time_warp


@inlined
def _best_pass(network: Network, routes: Routes, route: int) -> _Pass:
    """The least violation, and then the shortest duty, over leaving times and places of the break.

    It tries no break, then the moves from the break's opening on, and then earlier ones.
    """
    stops, totals = routes.stops[route], routes.totals[route]
    crew, best = (
        network.crews[totals.crew],
        _Pass(as_int(_NEVER), as_int(_NEVER), as_int(0), as_int(NOWHERE)),
    )
    opening = 0
    while opening < totals.size and stops[opening].start + stops[opening].time < crew.break_opens:
        opening += 1
    place, step, attempt = opening, 1, 0
    while place >= 0:
        leave, back_by, break_after = crew.leaves, crew.returns, as_int(NOWHERE)
        attempt += 1
        if attempt > 2:
            break_after = place
        elif crew.has_break:
            leave = leave if attempt == 1 else crew.break_closes
            back_by = crew.break_closes if attempt == 1 else back_by
            if leave + totals.time > back_by:
                continue
        way, is_held_up = _shortest_pass(network, routes, route, (leave, back_by), break_after)
        if (_violation(crew, way), way.duty) < (_violation(crew, best), best.duty):
            best = way
        is_ideal = best.duty <= totals.time + crew.break_length * (attempt > 1)
        is_least_late = _violation(crew, best) <= max(totals.plain_time_warp, 0)
        if not crew.has_break or (is_ideal and is_least_late):
            break
        if attempt > 2:
            if step < 0 and is_held_up and way.time_warp:  # An earlier break holds up more stops.
                break
            place += step
            if step > 0 and (place > totals.size or stops[place].start > crew.break_closes):
                place, step = opening - 1, -1
    return best


@inlined
def _shortest_pass(
    network: Network, routes: Routes, route: int, hours: tuple[int, int], break_after: int
) -> tuple[_Pass, bool]:
    """The best leaving time for one place of the break, and whether it waits for that to open."""
    stops, totals = routes.stops[route], routes.totals[route]
    crew, (leave, back_by) = network.crews[totals.crew], hours
    best, is_held_up = _Pass(as_int(_NEVER), as_int(_NEVER), leave, break_after), False
    while True:
        clock, time_warp, waiting, slack = leave, 0, 0, _NEVER
        for place in range(totals.size + 1):
            stop = stops[np.uint64(place)]
            arrival = clock + stop.time
            if place == break_after:
                ready = clock + network.sites[stop.node].service
                setback = max(ready - crew.break_closes, 0)
                time_warp += setback
                slack = min(slack, waiting + crew.break_closes - ready + setback)
                arrival = max(arrival, ready) - setback
                is_held_up |= leave == hours[0] and arrival <= crew.break_opens
                waiting += max(crew.break_opens - arrival, 0)
                arrival = max(arrival, crew.break_opens) + crew.break_length
            opens, closes = 0, back_by
            if place < totals.size:
                node = stops[np.uint64(place + 1)].node
                opens, closes = window_at(network, totals.weekday, node, arrival)
            clock = min(max(arrival, opens), closes)
            time_warp += max(arrival - closes, 0)
            waiting += max(opens - arrival, 0)
            slack = min(slack, waiting + closes - clock)
        delay = min(slack, waiting)
        duty = clock + time_warp - leave - delay
        if (time_warp, duty) < (best.time_warp, best.duty):
            best = _Pass(time_warp, duty, leave + delay, break_after)
        if time_warp or waiting == delay:
            return best, is_held_up
        leave += slack + 1  # Some stop then falls into its next window, which may save waiting.
