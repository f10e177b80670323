"""The hard rules of a problem with shifts, and a route's times under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.node import Shifts
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.timing import latest_start, start_of_service


@dataclass(frozen=True)
class CalendarRules:
    """A problem's shifts, days and opening hours as arrays."""

    depot: int
    shift_length: int
    crews: Int[np.ndarray, " pattern_days"]
    is_allowed: Bool[np.ndarray, "nodes pattern_days"]
    opens: Int[np.ndarray, " nodes"]
    closes: Int[np.ndarray, " nodes"]  # Capped at the shift's end. The depot's is for the return.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The rules of a problem, which must have shifts."""
        shifts, nodes = problem.shifts, problem.nodes
        if not isinstance(shifts, Shifts) or problem.depot is None:
            raise InputError("The problem has no shifts, so its schedule is a cycle, not days.")
        pattern = range(len(shifts.crews))
        is_allowed = [[node.days is None or day in node.days for day in pattern] for node in nodes]
        hours = np.array([node.open or (0, shifts.length) for node in nodes], dtype=np.int64)
        return cls(
            depot=problem.depot,
            shift_length=shifts.length,
            crews=np.array(shifts.crews, dtype=np.int64),
            is_allowed=np.array(is_allowed),
            opens=hours[:, 0].copy(),
            closes=np.minimum(hours[:, 1], shifts.length),
        )

    @property
    def can_return(self) -> bool:
        """Whether the depot's hours let any route end. No route takes less than a time unit."""
        return bool(max(self.opens[self.depot], 1) <= self.closes[self.depot])

    def service_starts(
        self, time: Int[np.ndarray, "nodes nodes"], route: Sequence[int]
    ) -> list[int]:
        """When service can start at each stop of a route, and last when it is back at the depot.

        The route is feasible if none of these is after the node's closing time.
        """
        clock, starts = 0, []
        for v, u in pairwise([self.depot, *route, self.depot]):
            clock, time_warp = start_of_service(clock + time[v, u], self.opens[u], self.closes[u])
            starts.append(int(clock + time_warp))
        return starts

    def latest_starts(
        self, time: Int[np.ndarray, "nodes nodes"], route: Sequence[int]
    ) -> list[int]:
        """For the same stops of a feasible route, the latest starts that keep it feasible."""
        latest = [int(self.closes[self.depot])]
        for u, v in pairwise([self.depot, *reversed(route)]):
            latest.append(int(latest_start(latest[-1], time[v, u], self.opens[v], self.closes[v])))
        return latest[::-1]
