"""Schedules that repeat: a cycle of stops, or a rota of days. Nodes are given by number."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from ihrrp_jax.model import checks
from ihrrp_jax.model.limits import MAX_CREWS, MAX_NODES, MAX_STOPS


@dataclass(frozen=True)
class Cycle:
    """Stops that repeat for ever; the last leads to the first.

    Attributes:
        stops: The number of the node at each stop.
        waits: How much the move that leaves each stop is prolonged. The default is no wait.
    """

    stops: Sequence[int]
    waits: Sequence[int] = ()

    def __post_init__(self) -> None:
        stops = checks.items(self.stops, "cycle")
        checks.whole(len(stops), "The number of stops in the cycle", low=1, high=MAX_STOPS)
        waits = checks.items(self.waits, "waits") or [0] * len(stops)
        checks.items(waits, "waits", length=len(stops))
        clean = {
            "stops": [_node(v, f"cycle[{i}].node") for i, v in enumerate(stops)],
            "waits": [checks.whole(wait, f"cycle[{i}].wait") for i, wait in enumerate(waits)],
        }
        for key, value in clean.items():
            object.__setattr__(self, key, tuple(value))

    def __len__(self) -> int:
        return len(self.stops)

    def rotated(self, first: int) -> "Cycle":
        """The same cycle, begun at its stop number `first`."""
        stops, waits = self.stops, self.waits
        return Cycle([*stops[first:], *stops[:first]], [*waits[first:], *waits[:first]])

    def shortest(self) -> "Cycle":
        """The shortest cycle of which this one is a repetition."""
        length = _shortest_repeat(list(zip(self.stops, self.waits, strict=True)), step=1)
        return Cycle(self.stops[:length], self.waits[:length])


@dataclass(frozen=True)
class Route:
    """One crew's day, for a problem with a `Fleet`. It iterates over its stops.

    Attributes:
        crew: The crew's number in the fleet.
        stops: The numbers of its sites and tips, without the bases at its ends.
        leave: When it leaves. The default is as early as the crew may.
        break_after: How many stops come before the break, if it has one.
    """

    crew: int
    stops: Sequence[int]
    _: KW_ONLY
    leave: int | None = None
    break_after: int | None = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "crew": checks.whole(self.crew, "crew", high=MAX_CREWS - 1),
            "stops": _stops(self.stops, "stops"),
        }
        if self.leave is not None:
            clean["leave"] = checks.whole(self.leave, "leave")
        if self.break_after is not None:
            most = len(clean["stops"])
            clean["break_after"] = checks.whole(self.break_after, "break_after", high=most)
        for key, value in clean.items():
            object.__setattr__(self, key, value)

    def __iter__(self) -> Iterator[int]:
        return iter(self.stops)

    def __len__(self) -> int:
        return len(self.stops)


@dataclass(frozen=True)
class Rota:
    """Days that repeat for ever, for a problem with shifts.

    Attributes:
        days: For each day its routes, each the numbers of its nodes without the depot. With a
            `Fleet`, each is a `Route`.
    """

    days: Sequence[Sequence[Sequence[int] | Route]]

    def __post_init__(self) -> None:
        days = tuple(
            tuple(
                route if isinstance(route, Route) else _stops(route, f"days[{d}][{r}]")
                for r, route in enumerate(checks.items(routes, f"days[{d}]"))
            )
            for d, routes in enumerate(checks.items(self.days, "days"))
        )
        checks.whole(len(days), "The number of days", low=1, high=MAX_STOPS)
        object.__setattr__(self, "days", days)

    def __len__(self) -> int:
        return len(self.days)

    def rotated(self, first: int) -> "Rota":
        """The same rota, begun at its day number `first`."""
        return Rota([*self.days[first:], *self.days[:first]])

    def shortest(self, pattern_days: int) -> "Rota":
        """The shortest rota of whole patterns of which this one is a repetition."""
        days = [Counter(routes) for routes in self.days]
        return Rota(self.days[: _shortest_repeat(days, step=pattern_days)])


Schedule: TypeAlias = Cycle | Rota


def _node(value: object, place: str) -> int:
    return checks.whole(value, place, high=MAX_NODES - 1)


def _stops(route: object, place: str) -> tuple[int, ...]:
    return tuple(_node(v, f"{place}[{i}]") for i, v in enumerate(checks.items(route, place)))


def _shortest_repeat(entries: list, *, step: int) -> int:
    for length in range(step, len(entries), step):
        if len(entries) % length == 0 and entries[length:] == entries[:-length]:
            return length
    return len(entries)
