"""The format `ihrrp-schedule/1`."""

from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, located, write_bytes
from ihrrp_jax.model.files.documents import fields, format_of, kind_of, read_json, to_bytes
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.node import meta_as_text
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle, Rota, Schedule
from ihrrp_jax.model.score import score


def load_schedule(path: PathLike, problem: Problem) -> Schedule:
    """Read a schedule file, and check that it keeps the problem's rules."""
    document = read_json(path)
    with located(f"{path}: "):
        return schedule_from_document(document, problem)


def schedule_from_document(document: Any, problem: Problem) -> Schedule:
    """The schedule in a parsed file. The value that the file claims is not relied on."""
    kind_of(document, "schedule")
    optional = ("cycle", "days", "value", "bound", "meta")
    fields(document, "The schedule", required=("format",), optional=optional)
    meta_as_text(document.get("meta"))
    if ("cycle" in document) == ("days" in document):
        raise InputError("The schedule needs one of cycle and days: days if there are shifts.")
    index = {name: v for v, name in enumerate(problem.names)}
    read = _read_cycle if "cycle" in document else _read_rota
    schedule = read(document, index)
    score(problem, schedule)
    return schedule


def _read_cycle(document: dict[str, Any], index: dict[str, int]) -> Schedule:
    stops, waits = [], []
    entries = checks.items(document["cycle"], "cycle")
    checks.whole(len(entries), "The number of stops in the cycle", low=1, high=MAX_STOPS)
    for i, entry in enumerate(entries):
        fields(entry, f"cycle[{i}]", required=("node",), optional=("wait",))
        stops.append(checks.known_name(entry["node"], f"cycle[{i}].node", index))
        waits.append(entry.get("wait", 0))
    return Cycle(stops, waits)


def _read_rota(document: dict[str, Any], index: dict[str, int]) -> Schedule:
    def numbered(value: Any, place: str, depth: int) -> Any:
        if depth == 0:
            return checks.known_name(value, place, index)
        entries = enumerate(checks.items(value, place))
        return [numbered(entry, f"{place}[{i}]", depth - 1) for i, entry in entries]

    return Rota(numbered(document["days"], "days", depth=3))


def save_schedule(
    path: PathLike, problem: Problem, schedule: Schedule, *, bound: float | None = None
) -> None:
    """Write a schedule file, with its exact value and, if it is given, the bound."""
    write_bytes(path, to_bytes(schedule_to_document(problem, schedule, bound=bound)))


def schedule_to_document(
    problem: Problem, schedule: Schedule, *, bound: float | None = None
) -> dict[str, Any]:
    """A schedule file's content, before it is turned into text."""
    names = problem.names
    document = {"format": format_of("schedule"), "value": score(problem, schedule).value}
    if bound is not None:
        document["bound"] = checks.number(bound, "bound", low=-1e300, high=1e300)
    if isinstance(schedule, Cycle):
        stops = zip(schedule.stops, schedule.waits, strict=True)
        return document | {"cycle": [{"node": names[v], "wait": wait} for v, wait in stops]}
    days = [[[names[v] for v in route] for route in routes] for routes in schedule.days]
    return document | {"days": days}
