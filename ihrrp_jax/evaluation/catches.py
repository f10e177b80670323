"""The exact chances of catching an intruder, in double precision, and where they are least."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Float

from ihrrp_jax.evaluation.exact_parts import ScanMoves, arrival_chances, scan_moves, shares
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.intruder import Intruder, Sees, intruder_of, protected
from ihrrp_jax.model.moves import sums_by
from ihrrp_jax.model.problem import Problem, check_no_shifts, checked_problem
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy, checked_strategy, sparse_cycle, within
from ihrrp_jax.rfm.chain import Chain, numpy_chain
from ihrrp_jax.rfm.protection import check_attack_fits

_MAX_WORK = 10**11  # A minute or two.
_TIE = 1e-12


@dataclass(frozen=True, kw_only=True)
class WeakSpot:
    """What an intruder would choose, in the bottom component that protects best.

    Attributes:
        protection: The least chance of a catch; with losses, the share of the largest loss that
            he cannot expect to cause.
        target: The number of the node where he breaks in.
        node: He does so as the patrol arrives at this node,
        state: in this state, if he sees that. The states of a cycle are its stops, from 0.
        next_state: And sets out for this one, if he sees the move.
        chances: For each node, the least chance of a catch there; None if it is no target.
        states: The states of that component. The patrol must start in one of them.
    """

    protection: float
    target: int
    node: int
    state: int | None
    next_state: int | None
    chances: tuple[float | None, ...]
    states: tuple[int, ...]

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """In a notebook, the long tuples would bury the rest."""
        printer.text(f"{repr(self).partition(', chances=')[0]}, ...)")


def weak_spot(
    problem: Problem,
    strategy: Strategy | Cycle,
    attack_time: Any,
    *,
    sees: Sees = "state",
    loss: Any = None,
) -> WeakSpot:
    """The exact `protection` of a strategy or a cycle, with the target and moment that set it.

    >>> from ihrrp_jax import deadline_problem
    >>> weak = weak_spot(deadline_problem([3, 3, 3]), Cycle([0, 1, 2]), [2, 2, 1])
    >>> weak.protection, weak.target, weak.node, weak.chances
    (0.0, 2, 0, (1.0, 1.0, 0.0))
    """
    check_no_shifts(problem)
    problem = checked_problem(problem)
    intruder = intruder_of(problem, attack_time, sees, loss)
    return weakest(problem, as_strategy(problem, strategy), intruder)


def as_strategy(problem: Problem, patrol: Any) -> Strategy:
    """A strategy as it is, or a cycle as one."""
    if not isinstance(patrol, Cycle | Strategy):
        raise InputError(f"The patrol is {quote(patrol)}. Give a Strategy or a Cycle.")
    return sparse_cycle(problem, patrol) if isinstance(patrol, Cycle) else patrol


def protecting_part(problem: Problem, patrol: Strategy | Cycle, weak: WeakSpot) -> Strategy:
    """The bottom component that a weak spot is of."""
    return within(as_strategy(problem, patrol).to_sparse(), np.array(weak.states))


def weakest(problem: Problem, strategy: Strategy, intruder: Intruder) -> WeakSpot:
    """`weak_spot`, for arguments that are checked."""
    used, numbers = checked_strategy(problem, strategy)
    catch_work(intruder, len(used.nodes), len(used.probabilities))
    found = [
        _in_component(problem, within(used, part), np.array(numbers)[part], intruder)
        for part in used.moves.bottom_states()  # type: ignore[union-attr]
    ]
    return max(found, key=lambda spot: spot.protection)


def catch_work(intruder: Intruder, num_states: int, num_moves: int) -> float:
    """About how many nanoseconds the exact chances take. Raises `InputError` if it is too much."""
    check_attack_fits(int(intruder.attack_time.max()), num_states)
    work = intruder.attack_time.sum(dtype=float) * num_moves
    if work > _MAX_WORK:
        raise InputError(
            f"The sum of all attack times, times {num_moves:,} moves, is {work:.1e}, past the "
            f"limit of {_MAX_WORK:.0e}. Use a coarser time unit, or fewer targets."
        )
    return work


def _in_component(
    problem: Problem, component: Strategy, numbers: np.ndarray, intruder: Intruder
) -> WeakSpot:
    chain, nodes = numpy_chain(problem, component), np.array(component.nodes)
    targets = np.flatnonzero(intruder.attack_time)
    chances = _by_moment(chain, nodes, targets, intruder)
    least = chances.min(axis=0)
    levels = protected(intruder.stakes[targets], least)
    column = levels.argmin()
    moment = int((chances[:, column] <= least[column] * (1 + _TIE)).argmax())
    by_node = dict(zip(targets.tolist(), least.tolist(), strict=True))
    spot = WeakSpot(
        protection=float(levels[column]),
        target=int(targets[column]),
        node=0,
        state=None,
        next_state=None,
        chances=tuple(map(by_node.get, range(problem.num_nodes))),
        states=tuple(numbers.tolist()),
    )
    if intruder.sees == "node":
        return replace(spot, node=int(np.unique(nodes)[moment]))
    if intruder.sees == "move":
        moment, following = list(chain.moves)[moment]  # type: ignore[arg-type]
        spot = replace(spot, next_state=int(numbers[following]))
    return replace(spot, node=int(nodes[moment]), state=int(numbers[moment]))


def _by_moment(
    chain: Chain, nodes: np.ndarray, targets: np.ndarray, intruder: Intruder
) -> Float[np.ndarray, "moments targets"]:
    """The chance of a catch from each node that is visited, each state, or each move."""
    moves, is_own = scan_moves(chain), nodes[:, None] == targets[None, :]
    limits, count = intruder.attack_time[targets], len(moves.target)
    if intruder.sees == "move":  # Each move becomes a state as well, which no other leads to.
        alone = moves._replace(first=count + np.arange(1, count + 1), probability=np.ones(count))
        both = ScanMoves(*map(np.concatenate, zip(moves, alone, strict=True)))
        chances = arrival_chances(both, np.pad(is_own, ((0, count), (0, 0))), limits)[len(nodes) :]
    else:
        chances = np.where(is_own, 1, arrival_chances(moves, is_own, limits))
    if intruder.sees == "node":
        visited, group = np.unique(nodes, return_inverse=True)
        share = shares(chain, groups=group)
        chances = sums_by(group, share[:, None] * chances, len(visited))
    return np.where(chances > 1 - _TIE, 1.0, chances)  # Chances that sum to 1 may round to less.
