"""The formats `ihrrp-schedule/1` and, with a fleet, `ihrrp-schedule/2`."""

from collections.abc import Sequence
from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, located, write_bytes
from ihrrp_jax.model.files.documents import fields, format_of, kind_of, read_json, to_bytes
from ihrrp_jax.model.fleet import Fleet
from ihrrp_jax.model.limits import MAX_STOPS
from ihrrp_jax.model.node import meta_as_text
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Cycle, Rota, Route, Schedule
from ihrrp_jax.model.score import score

_ROUTE_OPTIONS = ("leave", "break_after")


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
    if "cycle" in document:
        schedule = _read_cycle(document, index)
    else:
        schedule = _read_rota(document, index, problem)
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


def _read_rota(document: dict[str, Any], index: dict[str, int], problem: Problem) -> Schedule:
    fleet = problem.shifts if isinstance(problem.shifts, Fleet) else None
    crews = {crew.name: c for c, crew in enumerate(fleet.crews)} if fleet else {}

    def stops(value: Any, place: str) -> list[int]:
        names = enumerate(checks.items(value, place))
        return [checks.known_name(name, f"{place}[{i}]", index) for i, name in names]

    def route(entry: Any, place: str) -> list[int] | Route:
        if isinstance(entry, list if fleet else dict):
            has, cure = ("a", "an object with its crew") if fleet else ("no", "a list of names")
            raise InputError(f"The problem has {has} fleet, so give {place} as {cure}.")
        if not fleet:
            return stops(entry, place)
        fields(entry, place, required=("crew", "stops"), optional=_ROUTE_OPTIONS)
        with located(f"{place}."):
            crew = checks.known_name(entry["crew"], "crew", crews, "crew")
            options = {key: entry.get(key) for key in _ROUTE_OPTIONS}
            return Route(crew, stops(entry["stops"], "stops"), **options)

    def day(value: Any, place: str) -> list[list[int] | Route]:
        return [route(each, f"{place}[{r}]") for r, each in enumerate(checks.items(value, place))]

    days = enumerate(checks.items(document["days"], "days"))
    return Rota([day(routes, f"days[{d}]") for d, routes in days])


def save_schedule(
    path: PathLike, problem: Problem, schedule: Schedule, *, bound: float | None = None
) -> None:
    """Write a schedule file, with its exact value and, if it is given, the bound."""
    write_bytes(path, to_bytes(schedule_to_document(problem, schedule, bound=bound)))


def schedule_to_document(
    problem: Problem, schedule: Schedule, *, bound: float | None = None
) -> dict[str, Any]:
    """A schedule file's content, before it is turned into text."""
    value, names = score(problem, schedule).value, problem.names
    crews: Any = problem.shifts.crews if isinstance(problem.shifts, Fleet) else ()
    document = {"format": format_of("schedule", has_fleet=bool(crews)), "value": value}
    if bound is not None:
        document["bound"] = checks.number(bound, "bound", low=-1e300, high=1e300)
    if isinstance(schedule, Cycle):
        stops = zip(schedule.stops, schedule.waits, strict=True)
        return document | {"cycle": [{"node": names[v], "wait": wait} for v, wait in stops]}

    def entry(route: Sequence[int] | Route) -> Any:
        stops = [names[v] for v in route]
        if not isinstance(route, Route):
            return stops
        keys = {"crew": crews[route.crew].name, "leave": route.leave, "stops": stops}
        keys["break_after"] = route.break_after
        return {key: value for key, value in keys.items() if value is not None}

    return document | {"days": [list(map(entry, routes)) for routes in schedule.days]}
