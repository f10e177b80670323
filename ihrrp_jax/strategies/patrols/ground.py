"""Where a patrol can go without leaving one of the dearest targets out of reach."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csgraph, csr_array

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.intruder import Intruder
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle

MAX_PATROL_NODES = 1_000


@dataclass(frozen=True, eq=False)
class Ground:
    """The moves that a patrol may take. After any other, some dearest target is surely lost."""

    problem: Problem
    intruder: Intruder
    time: Int[np.ndarray, "nodes nodes"]  # 0 where it may not move.
    distance: Float[np.ndarray, "nodes nodes"]
    previous: Int[np.ndarray, "nodes nodes"]  # The last node but one of each shortest path.

    @property
    def is_open(self) -> Bool[np.ndarray, " nodes"]:
        """The nodes that it may visit. Each can be reached from all the others."""
        return self.time.any(axis=1)

    @property
    def targets(self) -> Int[np.ndarray, " targets"]:
        """The targets that it may visit."""
        return self.intruder.targets[self.is_open[self.intruder.targets]]

    def legs(self, cycle: Cycle) -> Int[np.ndarray, " stops"]:
        """The times of a cycle's moves."""
        return self.time[cycle.stops, np.roll(cycle.stops, -1)]

    def cycle_through(self, order: list[int]) -> Cycle:
        """The quickest cycle that visits some nodes in this order."""
        if len(order) == 1:
            back = np.where(self.time[order[0]] > 0, self.time[order[0]], np.inf)
            order = [*order, int((back + self.distance[:, order[0]]).argmin())]
        stops: list[int] = []
        for origin, node in pairwise([*order, order[0]]):
            path = [node]
            while path[-1] != origin:
                path.append(int(self.previous[origin, path[-1]]))
            stops += path[:0:-1]
        return Cycle(stops or order[:1])


def ground_of(problem: Problem, intruder: Intruder) -> Ground:
    """Raises `InputError` if no patrol could ever catch a break-in at one of the dearest."""
    check_few_enough(problem)
    dearest, time = _dearest(intruder), np.asarray(problem.time)
    limits = intruder.attack_time[dearest]
    for node in dearest[~time[dearest].any(axis=1)]:
        raise InputError(
            f"The target {quote(problem.names[node])} has no move that leaves it. Add one, or give "
            f"it 0 as {argument('attack_time')}."
        )
    while True:
        distance, previous = csgraph.shortest_path(csr_array(time), return_predecessors=True)
        ground = Ground(problem, intruder, time, distance, previous)
        if late := _out_of_reach(ground, dearest):
            raise InputError(f"{late} No patrol can guard both. {_cure()}")
        slack = (limits[None] - distance[:, dearest]).min(axis=1)
        is_kept = (slack[None] >= (time if intruder.sees == "move" else 0)) & (slack[:, None] >= 0)
        is_kept &= np.isfinite(distance[dearest[0]])[:, None]
        kept = np.where(is_kept, time, 0)
        for node in dearest[~kept[dearest].any(axis=1)]:
            raise InputError(_no_way_on(problem, intruder, node, time, distance))
        if np.array_equal(kept, time):
            return ground
        time = kept


def check_few_enough(problem: Problem) -> None:
    """Refuse a problem with too many nodes."""
    if problem.num_nodes > MAX_PATROL_NODES:
        raise InputError(
            f"The problem has {problem.num_nodes:,} nodes, and the search for a patrol takes at "
            f"most {MAX_PATROL_NODES:,}. Merge nodes that are close, or split the area."
        )


def given_up(ground: Ground) -> str | None:
    """A notice of a lesser target that no good patrol can always reach in time, if there is one."""
    if len(lost := np.setdiff1d(ground.intruder.targets, ground.targets)):
        return (
            f"The target {quote(ground.problem.names[lost[0]])} is given up: from there, one of "
            "the dearest cannot be reached in time, or no way leads there."
        )
    late = _out_of_reach(ground, ground.targets)
    return late and f"{late} One of the two is given up."


def _out_of_reach(ground: Ground, targets: np.ndarray) -> str | None:
    """A sentence on the target that is furthest out of reach from another, if any is."""
    limits, apart = ground.intruder.attack_time[targets], ground.distance[np.ix_(targets, targets)]
    row, column = np.unravel_index((apart - limits[None]).argmax(), apart.shape)
    if (way := float(apart[row, column])) <= limits[column]:
        return None
    origin, target = (quote(ground.problem.names[v]) for v in targets[[row, column]])
    reason = _too_long(way, limits[column])
    return f"The target {target} cannot be reached in time from {origin}: {reason}."


def _too_long(way: float, limit: int) -> str:
    if np.isinf(way):
        return "no way leads there that keeps the targets in reach"
    return f"the way takes {way:,.0f}, and a break-in {limit:,}"


def _cure() -> str:
    return (
        f"Add a quicker move, or give it a longer {argument('attack_time')}; 0 makes it no target."
    )


def _dearest(intruder: Intruder) -> Int[np.ndarray, " dearest"]:
    stakes = intruder.stakes[intruder.targets]
    return intruder.targets[stakes == stakes.max()]


def _no_way_on(
    problem: Problem, intruder: Intruder, node: int, time: np.ndarray, distance: np.ndarray
) -> str:
    """Why the patrol cannot leave a target, by the best of its moves."""
    name, dearest, following = quote(problem.names[node]), _dearest(intruder), time[node].nonzero()
    ways = distance[np.ix_(*following, dearest)]
    ways += time[node, following[0], None] * (intruder.sees == "move")
    overruns = ways - intruder.attack_time[dearest][None]
    column = overruns[move := overruns.max(axis=1).argmin()].argmax()
    target = dearest[column]
    return (
        f"The target {quote(problem.names[target])} cannot be reached in time once the patrol has "
        f"left {name}: {_too_long(ways[move, column], intruder.attack_time[target])}. {_cure()}"
    )
