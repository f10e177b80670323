"""The rounds to drive: one walk of a strategy with its times, drawn from fresh randomness."""

import csv
import io
import math
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ihrrp_jax.evaluation.exact_parts import shares
from ihrrp_jax.evaluation.scoring import best_component
from ihrrp_jax.model import checks
from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import PathLike, check_suffix, write_bytes
from ihrrp_jax.model.files.documents import to_bytes
from ihrrp_jax.model.limits import MAX_STOPS, MAX_TIME
from ihrrp_jax.model.problem import Problem, checked_problem
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.text import csv_text
from ihrrp_jax.rfm.chain import numpy_chain
from ihrrp_jax.training.optimization import Training

SUFFIXES = (".csv", ".json")
_UNITS = {
    1: ("s", "sec", "second"),
    60: ("min", "minute"),
    3_600: ("h", "hr", "hour"),
    86_400: ("d", "day"),
}


@dataclass(frozen=True, kw_only=True)
class Rounds:
    """The stops of one walk. The move that leaves the last stop is not drawn.

    Attributes:
        problem: The problem that they are for.
        nodes: The number of the node at each stop.
        times: The time of each visit, from 0, in the problem's unit.
        waits: How much the move that leaves each stop is prolonged.
        states: The strategy's state at each stop. Give the last as `state` to go on from there.
        begin: The date and time of the first stop, if one was given.
    """

    problem: Problem = field(repr=False, compare=False)
    nodes: tuple[int, ...]
    times: tuple[int, ...]
    waits: tuple[int, ...]
    states: tuple[int, ...]
    begin: datetime | None

    def rows(self) -> list[dict[str, Any]]:
        """A row for each stop. Its `wait` and `travel` fill the time until the next visit."""
        nodes = self.problem.nodes
        axes = ("latitude", "longitude") if any(node.lat is not None for node in nodes) else ()
        axes = axes or (("x", "y") if any(node.xy for node in nodes) else ())
        rows = []
        for i, (v, time) in enumerate(zip(self.nodes, self.times, strict=True)):
            row: dict[str, Any] = {"stop": i + 1, "node": nodes[v].name, "time": time}
            if self.begin:
                row["clock"] = _clock(self.problem, self.begin, time)
            row["wait"] = row["travel"] = None
            if i < len(self.waits):
                row["wait"], row["travel"] = self.waits[i], self.times[i + 1] - time - self.waits[i]
            place = (nodes[v].xy or (None, None)) if "x" in axes else (nodes[v].lat, nodes[v].lon)
            rows.append(row | dict(zip(axes, place, strict=False)))
        return rows

    def save(self, path: PathLike) -> None:
        """Write the rows as `.csv` or `.json`."""
        check_suffix(Path(path), SUFFIXES)
        write_bytes(path, rounds_bytes(self, Path(path).suffix.lower()))


def draw_rounds(
    problem: Problem,
    strategy: Strategy | Training,
    duration: float,
    *,
    seed: int | None = None,
    state: int | None = None,
    begin: datetime | str | None = None,
) -> Rounds:
    """Draw the stops that a strategy makes within `duration`, in the problem's unit of time.

    Args:
        problem: A problem without shifts.
        strategy: Or the result of `optimize`. Its most valuable bottom component is followed.
        duration: No stop is later.
        seed: Repeats the rounds, for tests. Without it every draw comes from the operating
            system, since a patrol that can be repeated can be predicted.
        state: Where to start. The default is a random state of the depot, or if that is never
            visited of any node, as often as the strategy is there.
        begin: The date and time of the first stop, such as "2030-01-07 22:00", for a clock.

    >>> from ihrrp_jax import two_node_problem
    >>> draw_rounds(two_node_problem(), Strategy([0, 1], [[0, 1], [1, 0]]), 3, state=0).nodes
    (0, 1, 0, 1)
    """
    duration = checks.number(duration, argument("duration"), low=0, high=MAX_TIME)
    strategy = strategy.strategy if isinstance(strategy, Training) else strategy
    best, numbers = best_component(problem := checked_problem(problem), strategy)
    begin = None if begin is None else _checked_begin(problem, begin, duration)
    source = random.SystemRandom() if seed is None else random.Random(checks.seed(seed))
    chain, nodes = numpy_chain(problem, best), np.array(best.nodes)
    share = shares(chain)
    if duration > MAX_STOPS * (share @ chain.mean_time()):
        raise InputError(
            f"{argument('duration')} is {duration:g}, which makes more than {MAX_STOPS:,} stops. "
            "Give less."
        )
    if state is None:
        at_depot = share * (nodes == problem.depot)
        state = source.choices(numbers.tolist(), (at_depot if at_depot.any() else share).tolist())[
            0
        ]
    elif checks.whole(state, argument("state"), high=len(strategy.nodes) - 1) not in numbers:
        raise InputError(
            f"{argument('state')} is {state}, which is outside the strategy's best bottom "
            f"component. Give one within it, such as {numbers[0]}."
        )
    moves: Any = chain.moves
    first, travel = moves.first_leaving(), moves.at_nodes(problem.time, best.nodes)
    sums: Any = [list(accumulate(each)) for each in np.split(chain.probability, first[1:-1])]
    states, times, waits = [int(np.searchsorted(numbers, state))], [0], []
    while True:
        here = states[-1]
        move = source.choices(range(first[here], first[here + 1]), cum_weights=sums[here])[0]
        wait = 0 if best.waits is None else int(best.waits[move])
        if chain.linger is not None and chain.linger[move]:
            wait += int(source.expovariate(math.log1p(1 / chain.linger[move])))
        if (time := times[-1] + int(travel[move]) + wait) > duration:
            break
        states.append(int(moves.targets[move]))
        times.append(time)
        waits.append(wait)
    return Rounds(
        problem=problem,
        nodes=tuple(nodes[states].tolist()),
        times=tuple(times),
        waits=tuple(waits),
        states=tuple(numbers[states].tolist()),
        begin=begin,
    )


def rounds_bytes(rounds: Rounds, suffix: str) -> bytes:
    """A file of rounds. CSV is in UTF-8, with the mark that Excel needs to see that it is."""
    rows = rounds.rows()
    if suffix == ".json":
        return to_bytes({"stops": rows})
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(row | {"node": csv_text(row["node"])} for row in rows)
    return text.getvalue().encode("utf-8-sig")


def unit_seconds(unit: str | None) -> int | None:
    """The length of a unit of time such as "min" or "hours", if it is a known one."""
    word = (unit or "").strip().lower()
    known = (length for length, names in _UNITS.items() if word.removesuffix("s") in names)
    return 1 if word == "s" else next(known, None)


def _checked_begin(problem: Problem, begin: Any, duration: float) -> datetime:
    if not unit_seconds(problem.unit):
        raise InputError(
            f"{argument('begin')} needs to know how long a time unit is. Set the problem's unit to "
            "s, min, h or day."
        )
    try:
        clean = begin if isinstance(begin, datetime) else datetime.fromisoformat(begin)
        _clock(problem, clean, math.floor(duration))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{argument('begin')} is {quote(begin)}. Give a date and time such as "
            "'2030-01-07 22:00', so that the rounds end before the year 10000."
        ) from None
    return clean


def _clock(problem: Problem, begin: datetime, time: int) -> str:
    seconds = unit_seconds(problem.unit) or 1
    passed = timedelta(seconds=time * seconds)
    # With a zone, by way of UTC, so that a change of the clocks is seen.
    then = (
        (begin.astimezone(UTC) + passed).astimezone(begin.tzinfo)
        if begin.tzinfo
        else begin + passed
    )
    return f"{then:%Y-%m-%d %H:%M:%S}" if seconds == 1 or begin.second else f"{then:%Y-%m-%d %H:%M}"
