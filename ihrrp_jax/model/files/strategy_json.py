"""The format `ihrrp-strategy/1`."""

from collections import defaultdict
from typing import Any

import numpy as np

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.files.disk import PathLike, located, write_bytes
from ihrrp_jax.model.files.documents import fields, format_of, kind_of, read_json, to_bytes
from ihrrp_jax.model.node import meta_as_text
from ihrrp_jax.model.problem import Problem, check_no_shifts
from ihrrp_jax.model.strategy import Strategy, checked_strategy, dense_if_possible
from ihrrp_jax.model.strategy_checks import check_num_states


def load_strategy(path: PathLike, problem: Problem, *, sparse: bool = False) -> Strategy:
    """Read a strategy file, and check that it keeps the problem's rules.

    The strategy is dense, unless `sparse` is set or matrices cannot hold it.
    """
    document = read_json(path)
    with located(f"{path}: "):
        strategy = strategy_from_document(document, problem)
    return strategy if sparse else dense_if_possible(strategy)


def strategy_from_document(document: Any, problem: Problem) -> Strategy:
    """The sparse strategy in a parsed file. The value that the file claims is not relied on."""
    kind_of(document, "strategy")
    required = ("format", "states", "moves")
    fields(document, "The strategy", required=required, optional=("value", "meta"))
    meta_as_text(document.get("meta"))
    check_no_shifts(problem)
    index = {name: v for v, name in enumerate(problem.names)}
    states = checks.items(document["states"], "states")
    size = check_num_states(len(states), is_dense=False)
    pairs = [checks.items(state, f"states[{i}]", length=2) for i, state in enumerate(states)]
    nodes = [checks.known_name(pair[0], f"states[{i}][0]", index) for i, pair in enumerate(pairs)]
    moves, probabilities, waits, linger = _read_moves(document["moves"], size)
    strategy = Strategy(
        nodes,
        probabilities,
        waits=waits if waits.any() else None,
        linger=linger if linger.any() else None,
        memory=[memory for _, memory in pairs],
        moves=moves,
    )
    if unused := set(range(size)) - set(checked_strategy(problem, strategy)[1]):
        raise InputError(
            f"The probabilities of the moves from state {min(unused)} sum to 0. Make them sum to 1."
        )
    return strategy


def _read_moves(listed: Any, size: int) -> tuple[list, np.ndarray, np.ndarray, np.ndarray]:
    first: dict[tuple, int] = {}
    probabilities = []
    for i, move in enumerate(checks.items(listed, "moves")):
        place = f"moves[{i}]"
        fields(move, place, required=("from", "to", "p"), optional=("wait", "linger"))
        ends = [checks.whole(move[key], f"{place}.{key}", high=size - 1) for key in ("from", "to")]
        probabilities.append(checks.number(move["p"], f"{place}.p", low=0, high=1))
        wait = checks.whole(move.get("wait", 0), f"{place}.wait")
        linger = checks.number(move.get("linger", 0), f"{place}.linger", low=0, high=1)
        if linger == 1:
            raise InputError(f"{place}.linger is 1, so the wait never ends. Give less than 1.")
        if (twin := first.setdefault((tuple(ends), wait, linger), i)) != i:
            raise InputError(
                f"{place} joins the same states as moves[{twin}], with the same waits. Merge the "
                "two."
            )
    waits, lingers = (np.array([move[k] for move in first], float) for k in (1, 2))
    return [move[0] for move in first], np.array(probabilities), waits, lingers


def write_strategy(path: PathLike, problem: Problem, strategy: Strategy, *, value: float) -> None:
    """Write a strategy file as it stands, with the exact value that the caller has found."""
    write_bytes(path, to_bytes(strategy_to_document(problem, strategy, value=value)))


def strategy_to_document(problem: Problem, strategy: Strategy, *, value: float) -> dict[str, Any]:
    """A strategy file's content, before it is turned into text."""
    strategy, _ = checked_strategy(problem, strategy)
    given = [("wait", strategy.waits, np.int64), ("linger", strategy.linger, np.float64)]
    delays = {key: np.asarray(array, kind) for key, array, kind in given if array is not None}
    merged: dict[tuple, float] = defaultdict(float)  # A file holds no two moves that are alike.
    for k, ends in enumerate(strategy.moves):  # type: ignore[arg-type]
        waits = tuple((key, array[k].item()) for key, array in delays.items() if array[k])
        merged[ends, waits] += float(strategy.probabilities[k])
    moves = [
        {"from": i, "to": j, "p": min(chance, 1.0), **dict(waits)}
        for ((i, j), waits), chance in merged.items()
    ]
    names = problem.names
    states = [[names[node], memory] for node, memory in strategy.states]
    return {"format": format_of("strategy"), "value": value, "states": states, "moves": moves}
