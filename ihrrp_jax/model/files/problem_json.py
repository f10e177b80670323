"""The formats `ihrrp-problem/1` and, with a fleet, `ihrrp-problem/2`."""

from typing import Any

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, located, write_bytes
from ihrrp_jax.model.files.documents import fields, format_of, kind_of, read_json, to_bytes
from ihrrp_jax.model.fleet import ROUTE_LIMITS, Crew, Fleet
from ihrrp_jax.model.limits import MAX_FILE_BYTES, MAX_NODES
from ihrrp_jax.model.node import FLEET_FIELDS, Node, Shifts, given_fields
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem, checked_problem

_ALWAYS_WRITTEN_NODES, _SAMPLE_ROWS = 5_000, 20
_OPTIONS = ("name", "unit", "depot", "shifts", "wait", "wait_cost", "move_cost", "distance", "meta")
_NODE_OPTIONS = ("payoff", "xy", "lat", "lon", "service", "days", "open", "meta")
_CREW_KEYS = ("name", "start", "hours")
_CREW_COSTS = ("route_cost", "time_cost", "regular", "overtime_cost")
_CREW_OPTIONS: tuple[str, ...] = ("end", "days", "longest", "capacity", "returns_empty", "skills")
_CREW_OPTIONS += (*_CREW_COSTS, *ROUTE_LIMITS)


def load_problem(path: PathLike) -> Problem:
    """Read a problem file."""
    document = read_json(path)
    with located(f"{path}: "):
        kind_of(document, "problem")
        fields(document, "The problem", required=("format", "nodes", "time"), optional=_OPTIONS)
        entries = checks.items(document["nodes"], "nodes")
        checks.whole(len(entries), "The number of nodes", low=1, high=MAX_NODES)
        nodes = [_read_node(entry, f"nodes[{v}]") for v, entry in enumerate(entries)]
        options = {key: document.get(key) for key in _OPTIONS}
        if options["shifts"] is not None:
            options["shifts"] = _read_shifts(options["shifts"], document["format"])
        return Problem(nodes, document["time"], **options)


def _read_shifts(entry: Any, file_format: str) -> Shifts | Fleet:
    alike, named = ("length", "crews"), ("pattern_days", "fleet")
    fields(entry, "shifts", required=(), optional=(*alike, *named))
    if not set(entry) & set(named):
        fields(entry, "shifts", required=alike, optional=())
        with located("shifts."):
            return Shifts(**entry)
    if file_format != (needed := format_of("problem", has_fleet=True)):
        raise InputError(f'shifts has a fleet, which this format lacks. Set format to "{needed}".')
    if both := set(entry) & set(alike):
        raise InputError(f"shifts has both a fleet and {quote(min(both))}. Remove one.")
    fields(entry, "shifts", required=named, optional=())
    with located("shifts."):
        listed = enumerate(checks.items(entry["fleet"], "fleet"))
        crews = [_read_crew(crew, f"fleet[{c}]") for c, crew in listed]
        return Fleet(crews, pattern_days=entry["pattern_days"])


def _read_crew(entry: Any, place: str) -> Crew:
    fields(entry, place, required=_CREW_KEYS, optional=(*_CREW_OPTIONS, "break"))
    options = {key: entry[key] for key in _CREW_OPTIONS if entry.get(key) is not None}
    with located(f"{place}."):
        if entry.get("break") is not None:
            rest = fields(entry["break"], "break", required=("length", "window"), optional=())
            options["break_length"] = checks.whole(rest["length"], "break.length")
            options["break_window"] = checks.span(rest["window"], "break.window")
        return Crew(**{key: entry[key] for key in _CREW_KEYS}, **options)


def _read_node(entry: Any, place: str) -> Node:
    known = (*_NODE_OPTIONS, *FLEET_FIELDS)
    fields(entry, place, required=("name",), optional=known)
    options = {key: entry[key] for key in known if entry.get(key) is not None}
    with located(f"{place}."):
        if "payoff" in options:
            payoff = fields(entry["payoff"], "payoff", required=("points",), optional=("slope",))
            with located("payoff."):
                options["payoff"] = Payoff(**payoff)
        return Node(entry["name"], **options)


def save_problem(path: PathLike, problem: Problem) -> None:
    """Write a problem file."""
    write_bytes(path, problem_to_bytes(problem))


def problem_to_bytes(problem: Problem) -> bytes:
    """A problem file's content. Keys that hold their default are left out."""
    problem = checked_problem(problem)
    if problem.num_nodes > _ALWAYS_WRITTEN_NODES:
        _check_size(problem)
    has_move, can_wait, shifts = problem.has_move, problem.can_wait, problem.shifts
    document = {
        "format": format_of("problem", has_fleet=isinstance(shifts, Fleet)),
        "name": problem.name,
        "unit": problem.unit,
        "meta": problem.meta or None,
        "depot": None if problem.depot is None else problem.names[problem.depot],
        "shifts": shifts and _shifts_entry(shifts),
        "nodes": [_node_entry(node) for node in problem.nodes],
        "time": [[time or None for time in row] for row in problem.time.tolist()],
        "move_cost": problem.move_cost.tolist() if problem.move_cost.any() else None,
        "wait_cost": float(problem.wait_cost) or None,
        "distance": None if problem.distance is None else problem.distance.tolist(),
    }
    if shifts is None:
        is_uniform = not can_wait.any() or (can_wait == has_move).all()
        document["wait"] = bool(can_wait.any()) if is_uniform else can_wait.tolist()
    return to_bytes({key: value for key, value in document.items() if value is not None})


def _check_size(problem: Problem) -> None:
    """Refuse to write a file that would be too large to be read again."""
    rows = np.s_[:: problem.num_nodes // _SAMPLE_ROWS + 1]
    matrices = [problem.time] + [problem.move_cost] * bool(problem.move_cost.any())
    matrices += [] if problem.distance is None else [problem.distance]
    sample = len(to_bytes({str(i): matrix[rows].tolist() for i, matrix in enumerate(matrices)}))
    if (size := sample * problem.num_nodes / len(problem.time[rows])) > MAX_FILE_BYTES:
        raise InputError(
            f"A file of this problem would take about {size / 2**20:,.0f} MB, and at most "
            f"{MAX_FILE_BYTES // 2**20} MB can be read. Keep the data that it is made from instead."
        )


def _node_entry(node: Node) -> dict[str, Any]:
    entry = {key: getattr(node, key) for key in ("name", *_NODE_OPTIONS)}
    entry["payoff"] = node.payoff and {"points": node.payoff.points, "slope": node.payoff.slope}
    entry["service"], entry["meta"] = node.service or None, node.meta or None
    entry |= given_fields(node, FLEET_FIELDS)
    return {key: value for key, value in entry.items() if value is not None}


def _shifts_entry(shifts: Shifts | Fleet) -> dict[str, Any]:
    if isinstance(shifts, Shifts):
        return {"length": shifts.length, "crews": shifts.crews}
    return {"pattern_days": shifts.pattern_days, "fleet": list(map(_crew_entry, shifts.crews))}


def _crew_entry(crew: Crew) -> dict[str, Any]:
    given = [key for key in _CREW_OPTIONS if getattr(crew, key) != getattr(Crew, key)]
    entry = {key: getattr(crew, key) for key in (*_CREW_KEYS, *given)}
    if crew.break_window is not None:
        entry["break"] = {"length": crew.break_length, "window": crew.break_window}
    return entry
