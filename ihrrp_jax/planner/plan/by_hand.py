"""What a planner has settled by hand, and no search may change. Days count from a plan's first."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ihrrp_jax.model.schedule import Route


class Pin(NamedTuple):
    """A visit that keeps its day, its crew if that works then, and any time.

    It is made in place of the one that the site would have had on the day `stands_for`.
    """

    day: int
    stands_for: int
    crew: int | None  # None if it has left.
    time: int | None = None  # On the problem's clock.


@dataclass(frozen=True)
class HandWork:
    """All of it.

    Attributes:
        pins: By node, also the past ones.
        routes: By day, all routes as they stand. One that keeps its stops keeps its times too.
        fixed: The day and the crew of each route that stays whole, whatever rules it breaks.
        turned_away: The sites at which a crew has called in vain on the first day.
    """

    pins: Mapping[int, Sequence[Pin]] = field(default_factory=dict)
    routes: Mapping[int, Sequence[Route]] = field(default_factory=dict)
    fixed: Collection[tuple[int, int]] = ()
    turned_away: Collection[int] = ()

    def fixed_routes(self, day: int) -> list[Route]:
        """Those of a day."""
        return [route for route in self.routes.get(day, ()) if (day, route.crew) in self.fixed]

    def fixed_visits(self) -> dict[int, list[int]]:
        """By node, the days on which a fixed route calls there."""
        visits: dict[int, list[int]] = {}
        for day in sorted({day for day, _ in self.fixed}):
            for v in (v for route in self.fixed_routes(day) for v in route):
                visits.setdefault(v, []).append(day)
        return visits


NO_HAND_WORK = HandWork()
