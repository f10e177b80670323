"""A calendar of named crews, each with its own base, hours, vehicle and costs."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_CREWS, MAX_PATTERN_DAYS

_COSTS = ("route_cost", "time_cost", "overtime_cost")
ROUTE_LIMITS = ("max_stops", "max_driving", "max_distance")


@dataclass(frozen=True)
class Crew:
    """A crew and its vehicle. It drives at most one route a day.

    Times of day are in the problem's unit, from one origin for all crews. A *duty* lasts from
    leaving to return, with waits and the break.

    Attributes:
        name: Unique text.
        start: The name of the node that it leaves from.
        hours: The earliest leaving and the latest return. It may leave later.
        end: The name of the node that it returns to. The default is `start`.
        days: The days of the pattern on which it works. The default is all.
        longest: The longest duty.
        capacity: How much of each kind of load a trip may hold. The default is no limit.
        returns_empty: Whether its last stop must unload.
        skills: Words that sites may ask for.
        break_length: The length of its break.
        break_window: The earliest and latest start of the break. A route needs one if it leaves
            before the latest start and returns after it.
        route_cost: The cost of each route.
        time_cost: The cost of each time unit of duty.
        regular: The duty after which overtime begins.
        overtime_cost: What a time unit of overtime costs on top of `time_cost`.
        max_stops: The most visits on a route. Stops that unload do not count.
        max_driving: The most driving on a route. A move's driving is the whole time units that
            are left of it after the service at its origin.
        max_distance: The longest route, by the problem's `distance`.
    """

    name: str
    _: KW_ONLY
    start: str
    hours: tuple[int, int]
    end: str | None = None
    days: Sequence[int] | None = None
    longest: int | None = None
    capacity: Sequence[float] = ()
    returns_empty: bool = False
    skills: Sequence[str] = ()
    break_length: int | None = None
    break_window: tuple[int, int] | None = None
    route_cost: float = 0.0
    time_cost: float = 0.0
    regular: int | None = None
    overtime_cost: float = 0.0
    max_stops: int | None = None
    max_driving: int | None = None
    max_distance: int | None = None

    def __post_init__(self) -> None:
        if (self.break_length is None) != (self.break_window is None):
            raise InputError("break_length and break_window go together. Give both or neither.")
        clean: dict[str, Any] = {
            "name": checks.text(self.name, "name"),
            "start": checks.text(self.start, "start"),
            "hours": checks.span(self.hours, "hours"),
            "capacity": checks.loads(self.capacity, "capacity"),
            "returns_empty": checks.flag(self.returns_empty, "returns_empty"),
            "skills": checks.words(self.skills, "skills"),
            **{key: checks.number(getattr(self, key), key, low=0) for key in _COSTS},
        }
        optional: dict[str, Any] = {
            "end": checks.text,
            "days": checks.days,
            "longest": checks.whole,
            "break_length": checks.whole,
            "break_window": checks.span,
            "regular": checks.whole,
            **dict.fromkeys(ROUTE_LIMITS, checks.whole),
        }
        for key, check in optional.items():
            if getattr(self, key) is not None:
                clean[key] = check(getattr(self, key), key)
        for key, value in clean.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        # Stored plans hold a digest of this text, so a limit shows only if it is set.
        keys = [field.name for field in fields(self) if field.name not in ROUTE_LIMITS]
        return (
            f"Crew({', '.join(f'{key}={getattr(self, key)!r}' for key in (*keys, *self.limits))})"
        )

    @property
    def limits(self) -> dict[str, int]:
        """Those of `ROUTE_LIMITS` that it has."""
        return {key: most for key in ROUTE_LIMITS if (most := getattr(self, key)) is not None}

    @property
    def longest_duty(self) -> int:
        """The longest duty that `hours` and `longest` allow."""
        span = self.hours[1] - self.hours[0]
        return span if self.longest is None else min(span, self.longest)


@dataclass(frozen=True)
class Fleet:
    """A calendar for `Problem(shifts=...)` whose crews differ. Routes name a crew by its number.

    Attributes:
        crews: The crews.
        pattern_days: After so many days the crews' days and the sites' hours repeat. In a pattern
            of seven days, day 0 is a Monday.
    """

    crews: Sequence[Crew]
    _: KW_ONLY
    pattern_days: int = 7

    def __post_init__(self) -> None:
        crews = tuple(checks.items(self.crews, "fleet"))
        checks.whole(len(crews), "fleet's length", low=1, high=MAX_CREWS)
        pattern_days = checks.whole(self.pattern_days, "pattern_days", low=1, high=MAX_PATTERN_DAYS)
        numbers: dict[str, int] = {}
        for c, crew in enumerate(crews):
            if not isinstance(crew, Crew):
                raise InputError(f"fleet[{c}] is {quote(crew)}. Give a Crew.")
            if numbers.setdefault(crew.name, c) != c:
                raise InputError(
                    f"fleet[{c}].name repeats {quote(crew.name)} from fleet[{numbers[crew.name]}]. "
                    "Give each crew its own name."
                )
            for day in crew.days or ():
                checks.whole(day, f"fleet[{c}].days: a day", high=pattern_days - 1)
        if all(crew.days == () for crew in crews):
            raise InputError("fleet has no crew with a working day. Give one some days.")
        object.__setattr__(self, "crews", crews)
        object.__setattr__(self, "pattern_days", pattern_days)
