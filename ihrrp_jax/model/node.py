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

LOAD_FIELDS = ("load", "load_per_day", "load_limit")
_FLAGS = ("unload", "same_days", "same_crew")
FLEET_FIELDS = (*LOAD_FIELDS, "hours", "needs", "patterns", "min_gap", *_FLAGS)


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
        service: How much of each outgoing move's time is spent here. Reports show it, and a
            break can start only after it.
        days: With shifts, the days of the pattern on which a visit is allowed.
        open: With shifts, the earliest and latest start of service, from the start of the shift.
        meta: Free-form notes, kept in files.

    The rest need a `Fleet`. Loads have a number for each kind, or are one number.

    Attributes:
        load: What every visit collects or delivers.
        load_per_day: What each day since the last visit adds to that.
        load_limit: The most that a visit moves.
        unload: Whether this is a tip or a store. It is then no site, and may be called at freely.
        hours: For each day of the pattern, a list of earliest and latest starts of service. It
            takes the place of `days` and `open`.
        needs: The skills that a crew must have.
        patterns: Lists of days of the pattern. Visits follow one of them, in every repetition.
        same_days: Whether each repetition of the pattern that has visits has them on the same days.
        same_crew: Whether one crew makes all visits.
        min_gap: The least gap in days.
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
    load: Sequence[float] = ()
    load_per_day: Sequence[float] = ()
    load_limit: Sequence[float] = ()
    unload: bool = False
    hours: Sequence[Sequence[tuple[int, int]]] | None = None
    needs: Sequence[str] = ()
    patterns: Sequence[Sequence[int]] | None = None
    same_days: bool = False
    same_crew: bool = False
    min_gap: int = 1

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
            **self._clean_fleet_rules(),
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
            clean["days"] = checks.days(self.days, "days")
        if self.open is not None:
            clean["open"] = checks.span(self.open, "open")
        if self.hours is not None:
            clean["hours"] = tuple(
                tuple(
                    checks.span(span, f"hours[{day}][{i}]")
                    for i, span in enumerate(checks.items(spans, f"hours[{day}]"))
                )
                for day, spans in enumerate(checks.items(self.hours, "hours"))
            )
        if self.patterns is not None:
            listed = enumerate(checks.items(self.patterns, "patterns"))
            clean["patterns"] = tuple(checks.days(each, f"patterns[{i}]") for i, each in listed)
        return clean

    def _clean_fleet_rules(self) -> dict[str, Any]:
        return {
            **{key: checks.loads(getattr(self, key), key) for key in LOAD_FIELDS},
            **{key: checks.flag(getattr(self, key), key) for key in _FLAGS},
            "needs": checks.words(self.needs, "needs"),
            "min_gap": max(checks.whole(self.min_gap, "min_gap"), 1),
        }


def given_fields(node: Node, keys: Sequence[str]) -> dict[str, Any]:
    """Those of these fields that are not at their defaults."""
    return {key: getattr(node, key) for key in keys if getattr(node, key) != getattr(Node, key)}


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

    @property
    def pattern_days(self) -> int:
        """After so many days the calendar repeats."""
        return len(self.crews)
