"""The format `ihrrp-strategy/1`."""

from typing import Any

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, located, write_bytes
from ihrrp_jax.model.files.documents import fields, format_of, kind_of, read_json, to_bytes
from ihrrp_jax.model.node import meta_as_text
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.problem_arrays import check_no_shifts
from ihrrp_jax.model.strategy import Strategy, check_num_states, checked_strategy


def load_strategy(path: PathLike, problem: Problem) -> Strategy:
    """Read a strategy file, and check that it keeps the problem's rules."""
    document = read_json(path)
    with located(f"{path}: "):
        return strategy_from_document(document, problem)


def strategy_from_document(document: Any, problem: Problem) -> Strategy:
    """The strategy in a parsed file. The value that the file claims is not relied on."""
    kind_of(document, "strategy")
    required = ("format", "states", "moves")
    fields(document, "The strategy", required=required, optional=("value", "meta"))
    meta_as_text(document.get("meta"))
    check_no_shifts(problem)
    index = {name: v for v, name in enumerate(problem.names)}
    states = checks.items(document["states"], "states")
    size = check_num_states(len(states))
    pairs = [checks.items(state, f"states[{i}]", length=2) for i, state in enumerate(states)]
    nodes = [checks.known_name(pair[0], f"states[{i}][0]", index) for i, pair in enumerate(pairs)]
    probabilities, waits, linger = _read_moves(document["moves"], size)
    strategy = Strategy(
        nodes,
        probabilities,
        waits=waits if waits.any() else None,
        linger=linger if linger.any() else None,
        memory=[memory for _, memory in pairs],
    )
    if unused := set(range(size)) - set(checked_strategy(problem, strategy)[1]):
        raise InputError(
            f"The probabilities of the moves from state {min(unused)} sum to 0. Make them sum to 1."
        )
    return strategy


def _read_moves(moves: Any, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    probabilities, waits, linger = np.zeros((3, size, size))
    first: dict[tuple[int, ...], int] = {}
    for i, move in enumerate(checks.items(moves, "moves")):
        place = f"moves[{i}]"
        fields(move, place, required=("from", "to", "p"), optional=("wait", "linger"))
        ends = tuple(
            checks.whole(move[key], f"{place}.{key}", high=size - 1) for key in ("from", "to")
        )
        if first.setdefault(ends, i) != i:
            raise InputError(
                f"{place} joins the same states as moves[{first[ends]}]. Merge the two, or lead "
                "one to another state of that node."
            )
        probabilities[ends] = checks.number(move["p"], f"{place}.p", low=0, high=1)
        waits[ends] = checks.whole(move.get("wait", 0), f"{place}.wait")
        linger[ends] = checks.number(move.get("linger", 0), f"{place}.linger", low=0, high=1)
        if linger[ends] == 1:
            raise InputError(f"{place}.linger is 1, so the wait never ends. Give less than 1.")
    return probabilities, waits, linger


def write_strategy(path: PathLike, problem: Problem, strategy: Strategy, *, value: float) -> None:
    """Write a strategy file as it stands, with the exact value that the caller has found."""
    write_bytes(path, to_bytes(strategy_to_document(problem, strategy, value=value)))


def strategy_to_document(problem: Problem, strategy: Strategy, *, value: float) -> dict[str, Any]:
    """A strategy file's content, before it is turned into text."""
    strategy, _ = checked_strategy(problem, strategy)
    probabilities = np.minimum(np.asarray(strategy.probabilities), 1)
    given = [("wait", strategy.waits, np.int64), ("linger", strategy.linger, np.float64)]
    delays = {key: np.asarray(matrix, kind) for key, matrix, kind in given if matrix is not None}
    moves = [
        {"from": i, "to": j, "p": probabilities[i, j].item()}
        | {key: matrix[i, j].item() for key, matrix in delays.items() if matrix[i, j]}
        for i, j in np.argwhere(probabilities).tolist()
    ]
    names = problem.names
    states = [[names[node], memory] for node, memory in strategy.states]
    return {"format": format_of("strategy"), "value": value, "states": states, "moves": moves}
