"""The rules of a problem with shifts, in one form for alike crews and for a fleet."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.node import LOAD_FIELDS, Node, Shifts
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Route

Windows: TypeAlias = tuple[tuple[int, int], ...]  # Of the start of service: in order, and apart.
ALWAYS: Windows = ((0, MAX_TIME),)


def exact(amount: float) -> Fraction | int:
    """An amount as its decimals read, so that loads of 0.1 and 0.2 fit a capacity of 0.3."""
    return int(amount) if amount == int(amount) else Fraction(repr(float(amount)))


@dataclass(frozen=True)
class FleetRules:
    """Who may do what, and when. A *weekday* is a day of the pattern, however long that is.

    `Shifts` become crews that are alike but for their days: a day's route `r` is that of crew `r`.
    """

    problem: Problem
    nodes: tuple[Node, ...]
    pattern_days: int
    crews: tuple[Crew, ...]
    start: Int[np.ndarray, " crews"]  # The nodes of their bases.
    end: Int[np.ndarray, " crews"]
    works: Bool[np.ndarray, "crews weekdays"]
    is_tip: Bool[np.ndarray, " nodes"]
    is_site: Bool[np.ndarray, " nodes"]  # Neither a tip nor a base.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The rules of a problem, which must have shifts."""
        shifts, nodes = problem.shifts, problem.nodes
        if shifts is None:
            raise InputError("The problem has no shifts, so its schedule is a cycle, not days.")
        if isinstance(shifts, Shifts):
            crews = _alike_crews(shifts, nodes[problem.depot or 0])
        else:
            crews = tuple(shifts.crews)
        index = {node.name: v for v, node in enumerate(nodes)}
        start = np.array([checks.known_name(crew.start, "start", index) for crew in crews])
        ends = (crew.start if crew.end is None else crew.end for crew in crews)
        end = np.array([checks.known_name(name, "end", index) for name in ends])
        works = np.zeros((len(crews), shifts.pattern_days), dtype=bool)
        for row, crew in zip(works, crews, strict=True):
            row[slice(None) if crew.days is None else list(crew.days)] = True
        is_tip = np.array([node.unload for node in nodes])
        is_site = ~is_tip
        is_site[start] = is_site[end] = False
        return cls(problem, nodes, shifts.pattern_days, crews, start, end, works, is_tip, is_site)

    @property
    def has_fleet(self) -> bool:
        """Whether the crews are the problem's own, and its rotas made of `Route`."""
        return isinstance(self.problem.shifts, Fleet)

    @cached_property
    def windows(self) -> tuple[tuple[Windows, ...], ...]:
        """For each node and weekday, when service may start."""
        return tuple(windows_of(node, self.pattern_days) for node in self.nodes)

    @cached_property
    def is_open(self) -> Bool[np.ndarray, "nodes weekdays"]:
        """Whether a node has any hours on a weekday."""
        return np.array([list(map(bool, by_day)) for by_day in self.windows])

    @cached_property
    def has_skills(self) -> Bool[np.ndarray, "nodes crews"]:
        """Whether a crew has all that a node needs."""
        by_needs = {
            needs: [set(needs) <= set(crew.skills) for crew in self.crews]
            for needs in {tuple(node.needs) for node in self.nodes}
        }
        return np.array([by_needs[tuple(node.needs)] for node in self.nodes])

    @cached_property
    def num_kinds(self) -> int:
        """How many kinds of load there are."""
        lists = [getattr(node, key) for node in self.nodes for key in LOAD_FIELDS]
        return max(map(len, [*lists, *(crew.capacity for crew in self.crews)]))

    @cached_property
    def whole_service(self) -> Int[np.ndarray, " nodes"]:
        """What does not count as driving in a move from each node."""
        return np.ceil([node.service for node in self.nodes]).astype(np.int64)

    def usage(self, origins: Any, targets: Any) -> Int[np.ndarray, "3 *moves"]:
        """What moves count towards each of `ROUTE_LIMITS`. A visit counts on the move to it."""
        problem = self.problem
        driving = np.maximum(problem.time[origins, targets] - self.whole_service[origins], 0)
        distance = 0 if problem.distance is None else problem.distance[origins, targets]
        return np.array(np.broadcast_arrays(self.is_site[targets], driving, distance))

    def path(self, route: Route) -> list[int]:
        """A route's nodes in turn, with both bases."""
        return [int(self.start[route.crew]), *route.stops, int(self.end[route.crew])]

    def load(self, node: int, gap: int) -> tuple[Fraction | int, ...]:
        """What a site's visit moves of each kind, `gap` days after the one before."""
        site, none = self.nodes[node], (0,) * self.num_kinds
        parts = zip(site.load or none, site.load_per_day or none, strict=True)
        loads = [exact(fixed) + exact(daily) * gap for fixed, daily in parts]
        return tuple(map(min, loads, map(exact, site.load_limit)) if site.load_limit else loads)

    def fits(self, load: Sequence[Fraction | int], crew: int) -> bool:
        """Whether a crew's vehicle holds a load."""
        capacity = self.crews[crew].capacity
        return all(each <= exact(most) for each, most in zip(load, capacity, strict=False))


def _alike_crews(shifts: Shifts, depot: Node) -> tuple[Crew, ...]:
    opens, closes = depot.open or (0, shifts.length)
    last = min(closes, shifts.length)
    return tuple(
        Crew(
            f"Crew {c + 1}",
            start=depot.name,
            hours=(0, last if opens <= last else 0),  # The depot's hours bind the return.
            days=[day for day, count in enumerate(shifts.crews) if count > c],
        )
        for c in range(max(shifts.crews))
    )


def windows_of(node: Node, pattern_days: int) -> tuple[Windows, ...]:
    """For each weekday, when a node's service may start."""
    if node.hours is not None:
        return tuple(map(_merged, node.hours))
    daily = ALWAYS if node.open is None else (node.open,)
    return tuple(daily * (node.days is None or day in node.days) for day in range(pattern_days))


def _merged(spans: Sequence[tuple[int, int]]) -> Windows:
    merged: list[tuple[int, int]] = []
    for opens, closes in sorted(spans):
        if merged and opens <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], closes))
        else:
            merged.append((opens, closes))
    return tuple(merged)
