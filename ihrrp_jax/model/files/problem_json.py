"""The format `ihrrp-problem/1`."""

from typing import Any

from ihrrp_jax.model import checks
from ihrrp_jax.model.files.disk import PathLike, located, write_bytes
from ihrrp_jax.model.files.documents import fields, format_of, kind_of, read_json, to_bytes
from ihrrp_jax.model.limits import MAX_NODES
from ihrrp_jax.model.node import Node, Shifts
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem, checked_problem

_OPTIONS = ("name", "unit", "depot", "shifts", "wait", "wait_cost", "move_cost", "meta")
_NODE_OPTIONS = ("payoff", "xy", "lat", "lon", "service", "days", "open", "meta")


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
            shifts = fields(options["shifts"], "shifts", required=("length", "crews"), optional=())
            with located("shifts."):
                options["shifts"] = Shifts(**shifts)
        return Problem(nodes, document["time"], **options)


def _read_node(entry: Any, place: str) -> Node:
    fields(entry, place, required=("name",), optional=_NODE_OPTIONS)
    options = {key: entry[key] for key in _NODE_OPTIONS if entry.get(key) is not None}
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
    has_move, can_wait, shifts = problem.has_move, problem.can_wait, problem.shifts
    document = {
        "format": format_of("problem"),
        "name": problem.name,
        "unit": problem.unit,
        "meta": problem.meta or None,
        "depot": None if problem.depot is None else problem.names[problem.depot],
        "shifts": shifts and {"length": shifts.length, "crews": shifts.crews},
        "nodes": [_node_entry(node) for node in problem.nodes],
        "time": [[time or None for time in row] for row in problem.time.tolist()],
        "move_cost": problem.move_cost.tolist() if problem.move_cost.any() else None,
        "wait_cost": float(problem.wait_cost) or None,
    }
    if shifts is None:
        is_uniform = not can_wait.any() or (can_wait == has_move).all()
        document["wait"] = bool(can_wait.any()) if is_uniform else can_wait.tolist()
    return to_bytes({key: value for key, value in document.items() if value is not None})


def _node_entry(node: Node) -> dict[str, Any]:
    entry = {key: getattr(node, key) for key in ("name", *_NODE_OPTIONS)}
    entry["payoff"] = node.payoff and {"points": node.payoff.points, "slope": node.payoff.slope}
    entry["service"], entry["meta"] = node.service or None, node.meta or None
    return {key: value for key, value in entry.items() if value is not None}
