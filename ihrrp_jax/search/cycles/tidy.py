"""Takes out the stops that only pass the time. To the search they are as good as waits."""

from bisect import bisect_left

import numpy as np

from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import NO_MOVE
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.score import score

_NOISE = 1e-14  # Of the pay per period.


def without_idle_stops(problem: Problem, cycle: Cycle) -> Cycle:
    """The cycle with a wait in place of each stop that adds nothing. No other stop moves."""
    scored, stops = score(problem, cycle), [*cycle.stops, cycle.stops[0]]
    visits, period = [list(times) for times in scored.visits], scored.period
    durations = problem.time[stops[:-1], stops[1:]] + cycle.waits
    times = np.append(0, np.cumsum(durations)).tolist()
    noise = _NOISE * abs(scored.value) * period

    def cost(first: int, second: int) -> float:
        """Of going straight from one stop to another; infinite if that is not allowed."""
        move = stops[first], stops[second]
        wait = times[second] - times[first] - problem.time[move]
        most = MAX_TIME if problem.can_wait[move] else 0
        if problem.time[move] == NO_MOVE or not 0 <= wait <= most:
            return np.inf
        return problem.move_cost[move] + wait * problem.wait_cost

    kept = [0]
    for stop in range(1, len(cycle)):
        node, own = stops[stop], visits[stops[stop]]
        place = bisect_left(own, times[stop])
        if len(own) == 1:
            earned = problem.payoffs.pay(node, period) - problem.payoffs.slopes[node] * period
        else:
            before = (own[place] - own[place - 1]) % period
            after = (own[(place + 1) % len(own)] - own[place]) % period
            earned = problem.payoffs.pay(node, [before, after, before + after]) @ [1, 1, -1]
        detour = cost(kept[-1], stop) + cost(stop, stop + 1) - cost(kept[-1], stop + 1)
        if earned - detour > noise:
            kept.append(stop)
        else:
            del own[place]
    path = [stops[stop] for stop in [*kept, 0]]
    waits = np.diff([times[stop] for stop in kept], append=period)
    return Cycle(path[:-1], (waits - problem.time[path[:-1], path[1:]]).tolist())
