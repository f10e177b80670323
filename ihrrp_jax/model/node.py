"""The parts that a problem is made of: nodes, and the shifts of a calendar."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.limits import MAX_CREWS, MAX_PATTERN_DAYS, MAX_TIME
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.tracing import is_traced


def meta_as_text(meta: Mapping[str, Any] | None) -> str:
    """Free-form notes as JSON text, which can be hashed and is sure to save."""
    if meta is not None and not isinstance(meta, Mapping):
        raise InputError(f"meta is {quote(meta)}. Give an object with keys and values.")
    try:
        dumped = json.dumps(dict(meta or {}), allow_nan=False, ensure_ascii=False)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"meta cannot be saved ({error}). Keep to plain JSON values.") from None
    return checks.text(dumped, "meta")


@dataclass(frozen=True)
class Node:
    """A place to visit.

    Attributes:
        name: Unique text.
        payoff: What a visit pays. None pays nothing.
        xy: Position on a plane, for drawing; or give `lat` and `lon` in degrees.
        service: How much of each outgoing move's time is spent here. Only reports use it.
        days: With shifts, the days of the pattern on which a visit is allowed.
        open: With shifts, the earliest and latest start of service, from the start of the shift.
        meta: Free-form notes, kept in files.
    """

    name: str
    payoff: Payoff | None = None
    _: KW_ONLY
    xy: tuple[float, float] | None = None
    lat: float | None = None
    lon: float | None = None
    service: float = 0
    days: Sequence[int] | None = None
    open: tuple[int, int] | None = None
    meta: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.payoff is not None and not isinstance(self.payoff, Payoff):
            raise InputError(f"payoff is {quote(self.payoff)}. Give a Payoff.")
        service = checks.amount(self.service, "service", low=0, high=MAX_TIME)
        is_whole = not is_traced(service) and service.is_integer()
        clean = {
            "name": checks.text(self.name, "name"),
            "service": int(service) if is_whole else service,
            "meta": json.loads(meta_as_text(self.meta)),
            **self._clean_position(),
            **self._clean_calendar(),
        }
        for key, value in clean.items():
            object.__setattr__(self, key, value)

    def _clean_position(self) -> dict[str, Any]:
        clean: dict[str, Any] = {}
        if self.xy is not None:
            pair = checks.items(self.xy, "xy", length=2)
            clean["xy"] = tuple(checks.amount(x, f"xy[{i}]") for i, x in enumerate(pair))
        if (self.lat is None) != (self.lon is None):
            raise InputError("lat and lon go together. Give both or neither.")
        if self.lat is not None:
            clean["lat"] = checks.amount(self.lat, "lat", low=-90, high=90)
            clean["lon"] = checks.amount(self.lon, "lon", low=-360, high=360)
        return clean

    def _clean_calendar(self) -> dict[str, Any]:
        clean: dict[str, Any] = {}
        if self.days is not None:
            days = enumerate(checks.items(self.days, "days"))
            clean["days"] = tuple(sorted({checks.whole(day, f"days[{i}]") for i, day in days}))
        if self.open is not None:
            earliest, latest = checks.items(self.open, "open", length=2)
            earliest = checks.whole(earliest, "open[0]")
            clean["open"] = (earliest, checks.whole(latest, "open[1]", low=earliest))
        return clean


def traced_fields(node: Node) -> dict[str, Any]:
    """Those of a node's own real-valued fields that JAX is tracing."""
    reals = {"xy": node.xy, "lat": node.lat, "lon": node.lon, "service": node.service}
    return {key: value for key, value in reals.items() if is_traced(value)}


@dataclass(frozen=True, kw_only=True)
class Shifts:
    """A calendar: routes of at most `length` time units, and at most `crews[day]` of them a day.

    `crews` repeats. In a pattern of seven days, day 0 is a Monday.
    """

    length: int
    crews: Sequence[int]

    def __post_init__(self) -> None:
        listed = checks.items(self.crews, "crews")
        checks.whole(len(listed), "crews' length", low=1, high=MAX_PATTERN_DAYS)
        crews = tuple(checks.whole(n, f"crews[{i}]", high=MAX_CREWS) for i, n in enumerate(listed))
        if not any(crews):
            raise InputError("crews is 0 on every day. Give at least one day a crew.")
        object.__setattr__(self, "crews", crews)
        object.__setattr__(self, "length", checks.whole(self.length, "length", low=1))
