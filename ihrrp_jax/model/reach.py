"""Which crew could call at which node on which weekday, if it had nothing else to do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.problem_arrays import NO_MOVE

_MOST_SEARCHES = 12  # Further bases share a search, and each then counts as near as the nearest.
_CELLS_AT_ONCE = 2**22
_ROUNDING = 1 + 1e-14  # Loads are decimals. In doubt, one fits.


@dataclass(frozen=True)
class Reach:
    """Conditions that every call in a valid rota meets. They ignore breaks and other sites."""

    rules: FleetRules

    @cached_property
    def outward(self) -> Float[np.ndarray, "nodes crews"]:
        """A time that no way from the crew's start to the node beats."""
        return _shortest_times(self.rules.problem.time, self.rules.start)

    @cached_property
    def homeward(self) -> Float[np.ndarray, "nodes crews"]:
        """The same from the node to the crew's end."""
        return _shortest_times(self.rules.problem.time.T, self.rules.end)

    @cached_property
    def is_near(self) -> Bool[np.ndarray, "nodes crews"]:
        """Whether the way there and back fits in a duty."""
        longest = np.array([crew.longest_duty for crew in self.rules.crews])
        return self.outward + self.homeward <= longest[None]

    @cached_property
    def capacity(self) -> Float[np.ndarray, "crews kinds"]:
        """What each vehicle holds; infinite without a limit."""
        unlimited = (np.inf,) * self.rules.num_kinds
        return np.array([crew.capacity or unlimited for crew in self.rules.crews], dtype=float)

    @cached_property
    def load_terms(self) -> Float[np.ndarray, "3 nodes kinds"]:
        """Each site's `load`, `load_per_day` and `load_limit`. Other nodes have zeros."""
        none, unlimited = (0.0,) * self.rules.num_kinds, (np.inf,) * self.rules.num_kinds
        terms = [
            (node.load or none, node.load_per_day or none, node.load_limit or unlimited)
            if is_site
            else (none, none, none)
            for node, is_site in zip(self.rules.nodes, self.rules.is_site, strict=True)
        ]
        return np.array(terms, dtype=float).swapaxes(0, 1)

    def loads(
        self, nodes: Int[np.ndarray, " visits"], gaps: np.ndarray
    ) -> Float[np.ndarray, "visits kinds"]:
        """What visits move after the given gaps."""
        fixed, daily, limit = self.load_terms[:, nodes]
        return np.minimum(fixed + daily * gaps[:, None], limit)

    def holds(
        self, nodes: Int[np.ndarray, " visits"], gaps: np.ndarray
    ) -> Bool[np.ndarray, "visits crews"]:
        """Whether those loads fit in an empty vehicle."""
        fits = np.ones((len(nodes), len(self.capacity)), dtype=bool)
        for load, most in zip(self.loads(nodes, gaps).T, self.capacity.T, strict=True):
            fits &= load[:, None] <= most[None] * _ROUNDING
        return fits

    @cached_property
    def least_gap(self) -> Int[np.ndarray, " nodes"]:
        """The shortest gap that `min_gap`, or the days on which a node is open, allow."""
        is_workday = self.rules.is_open & self.rules.works.any(axis=0, keepdims=True)
        by_days = {days: _least_gap(days) for days in set(map(tuple, is_workday.tolist()))}
        least = [by_days[tuple(days)] for days in is_workday.tolist()]
        return np.maximum(least, [node.min_gap for node in self.rules.nodes])

    def in_hours(self, nodes: Int[np.ndarray, " some"]) -> Bool[np.ndarray, "some crews weekdays"]:
        """Whether a crew that works can be there within a window, and still get back."""
        rules = self.rules
        hours = np.array([crew.hours for crew in rules.crews])
        earliest = (hours[None, :, 0] + self.outward[nodes])[..., None]
        latest = (hours[None, :, 1] - self.homeward[nodes])[..., None]
        days = [windows for v in nodes for windows in rules.windows[v]]
        meets = np.zeros((len(nodes), *rules.works.shape), dtype=bool)
        for i in range(max(map(len, days), default=0)):
            spans = [windows[i] if i < len(windows) else (np.inf, -np.inf) for windows in days]
            table = np.array(spans).reshape(len(nodes), 1, -1, 2)
            meets |= (table[..., 0] <= latest) & (earliest <= table[..., 1])
        return meets & rules.works[None] & self.is_near[nodes, :, None]

    @cached_property
    def can_end(self) -> Bool[np.ndarray, "crews weekdays"]:
        """False where a crew must return empty, and has no tip."""
        rules = self.rules
        is_free = np.array([not crew.returns_empty for crew in rules.crews])
        can_end = np.repeat(is_free[:, None], rules.pattern_days, axis=1)
        for tips in self._blocks(np.flatnonzero(rules.is_tip & ~is_free.all())):
            can_end |= (self.in_hours(tips) & rules.has_skills[tips, :, None]).any(axis=0)
        return can_end

    def single_calls(
        self, nodes: Int[np.ndarray, " some"]
    ) -> Bool[np.ndarray, "some crews weekdays"]:
        """Where a call meets every condition but those of patterns."""
        rules = self.rules
        is_able = rules.has_skills[nodes] & self.holds(nodes, self.least_gap[nodes])
        is_able &= (rules.is_site | rules.is_tip)[nodes, None]
        return self.in_hours(nodes) & is_able[..., None] & self.can_end[None]

    def pattern_calls(
        self, site: int, pattern: Sequence[int], calls: Bool[np.ndarray, "crews weekdays"]
    ) -> Bool[np.ndarray, "crews visits"]:
        """Of a site's single calls, those on a pattern's days; none unless all can be made."""
        node, gaps = self.rules.nodes[site], pattern_gaps(pattern, self.rules.pattern_days)
        calls = calls[:, list(pattern)] & self.holds(np.full(len(gaps), site), gaps).T
        if node.same_crew:
            calls &= calls.all(axis=1, keepdims=True)
        return calls & (calls.any(axis=0) & (gaps >= node.min_gap)).all()

    def tables(self) -> Iterator[tuple[Int[np.ndarray, " some"], np.ndarray]]:
        """`can_serve` for a few megabytes' worth of nodes at a time, each with its nodes."""
        for nodes in self._blocks(np.arange(len(self.rules.nodes))):
            table = self.single_calls(nodes)
            for v, row in zip(nodes.tolist(), table, strict=True):
                patterns = self.rules.nodes[v].patterns
                if patterns is not None and self.rules.is_site[v]:
                    calls, row[:] = row.copy(), False
                    for pattern in filter(None, patterns):
                        row[:, list(pattern)] |= self.pattern_calls(v, pattern, calls)
            yield nodes, table

    def _blocks(self, nodes: np.ndarray) -> Iterator[np.ndarray]:
        size = max(_CELLS_AT_ONCE // self.rules.works.size, 1)
        return (nodes[first : first + size] for first in range(0, len(nodes), size))


def pattern_gaps(pattern: Sequence[int], pattern_days: int) -> Int[np.ndarray, " visits"]:
    """The gap before each day of a visit pattern."""
    return np.diff([pattern[-1] - pattern_days, *pattern])


def _least_gap(is_workday: Sequence[bool]) -> int:
    days = np.flatnonzero(is_workday).tolist()
    return int(pattern_gaps(days, len(is_workday)).min()) if days else 1


def _shortest_times(
    time: Int[np.ndarray, "nodes nodes"], bases: Int[np.ndarray, " crews"]
) -> Float[np.ndarray, "nodes crews"]:
    """Dijkstra's method from all bases side by side. A detour may be quicker than a move."""
    search = np.unique(bases, return_inverse=True)[1] % _MOST_SEARCHES
    searches = np.arange(search.max() + 1)
    distance = np.full((len(searches), len(time)), np.inf)
    distance[search, bases] = 0
    closed = np.zeros(distance.shape)
    for _ in range(len(time)):
        nearest = (distance + closed).argmin(axis=1)
        closed[searches, nearest] = np.inf
        moves = time[nearest]
        onward = moves + distance[searches, nearest, None]
        np.minimum(distance, onward, out=distance, where=moves != NO_MOVE)
    return distance[search].T
