"""Checks that a problem's nodes and its calendar fit together."""

from collections.abc import Mapping, Sequence
from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.node import FLEET_FIELDS, LOAD_FIELDS, Node, Shifts, given_fields


def check_calendar(
    nodes: Sequence[Node], shifts: Any, depot: str | None, waiting: Mapping[str, Any]
) -> None:
    """Refuse a rule that the calendar, or the lack of one, leaves without a meaning."""
    if not isinstance(shifts, Shifts | Fleet | None):
        raise InputError(f"shifts is {quote(shifts)}. Give a Shifts or a Fleet.")
    if not isinstance(shifts, Fleet):
        _refuse_fields(nodes, FLEET_FIELDS, "needs a fleet. Give shifts a fleet, or remove it.")
    if shifts is None:
        _refuse_fields(nodes, ("days", "open"), "needs a calendar. Add shifts, or remove it.")
        return
    if depot is None and isinstance(shifts, Shifts):
        raise InputError("depot is missing. With shifts, name the node where routes start.")
    for key, value in waiting.items():
        if value is not None:
            raise InputError(f"{key} has no meaning with shifts. Remove it.")
    for v, node in enumerate(nodes):
        for day in node.days or ():
            checks.whole(day, f"nodes[{v}].days: a day", high=shifts.pattern_days - 1)
        for i, pattern in enumerate(node.patterns or ()):
            for day in pattern:
                checks.whole(day, f"nodes[{v}].patterns[{i}]: a day", high=shifts.pattern_days - 1)
        if node.hours is not None:
            checks.items(node.hours, f"nodes[{v}].hours", length=shifts.pattern_days)
    if isinstance(shifts, Fleet):
        _check_fleet(nodes, shifts)


def _refuse_fields(nodes: Sequence[Node], keys: Sequence[str], fault: str) -> None:
    for v, node in enumerate(nodes):
        for key in given_fields(node, keys):
            raise InputError(f"nodes[{v}].{key} {fault}")


def _check_fleet(nodes: Sequence[Node], fleet: Fleet) -> None:
    index = {node.name: v for v, node in enumerate(nodes)}
    kinds: dict[int, str] = {}
    for c, crew in enumerate(fleet.crews):
        checks.known_name(crew.start, f"shifts.fleet[{c}].start", index)
        if crew.end is not None:
            checks.known_name(crew.end, f"shifts.fleet[{c}].end", index)
        kinds.setdefault(len(crew.capacity), f"shifts.fleet[{c}].capacity")
    for v, node in enumerate(nodes):
        for key in LOAD_FIELDS:
            kinds.setdefault(len(getattr(node, key)), f"nodes[{v}].{key}")
    kinds.pop(0, None)
    if len(kinds) > 1:
        (count, place), (other_count, other), *_ = kinds.items()
        raise InputError(
            f"{other} has {other_count} entries, but {place} has {count}. Give each a number for "
            "every kind of load."
        )
