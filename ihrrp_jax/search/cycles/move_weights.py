"""How often each kind of move is tried: the more it has gained of late, the more often."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ihrrp_jax.runtime.kernel import inlined, inner
from ihrrp_jax.search.rng import Rng, below

# The kinds from REVERSE on only reorder the stops.
CHANGE_WAIT, INSERT, REMOVE, REPLACE, REVERSE, RELOCATE, EXCHANGE, SWAP = _KINDS = range(8)
_NUM_KINDS = len(_KINDS)
_SLOTS = 128
_EVEN_SHARE = 0.4  # Spread over all kinds whatever they gain, so that none dies out.
_CHANGE_WAIT_WIN = 0.15  # Waits jitter all the time, so their gains say little.
_MEMORY = 100_000  # Moves.


class MoveWeights(NamedTuple):
    """Each kind's recent record, and a table to draw kinds from."""

    tries: Float[np.ndarray, " kinds"]
    wins: Float[np.ndarray, " kinds"]
    table: Int[np.ndarray, " slots"]


def new_move_weights() -> MoveWeights:
    """Weights that favour no kind."""
    return MoveWeights(np.ones(_NUM_KINDS), np.ones(_NUM_KINDS), np.zeros(_SLOTS, dtype=np.int64))


@inner
def revise(move_weights: MoveWeights, first: int) -> None:
    """Fill the table with the kinds from `first` on, by their record, and let the record fade."""
    total_rate, total_tries = 0.0, 0.0
    for kind in range(first, _NUM_KINDS):
        total_rate += (move_weights.wins[kind] + 1) / (move_weights.tries[kind] + 1)
        total_tries += move_weights.tries[kind]
    fading, filled = min(_MEMORY / total_tries, 1.0), 0.0
    for kind in range(first, _NUM_KINDS):
        rate = (move_weights.wins[kind] + 1) / (move_weights.tries[kind] + 1)
        for slot in range(int(filled * _SLOTS), _SLOTS):
            move_weights.table[slot] = kind
        filled += _EVEN_SHARE / (_NUM_KINDS - first) + (1 - _EVEN_SHARE) * rate / total_rate
        move_weights.wins[kind] *= fading
        move_weights.tries[kind] *= fading


@inlined
def draw_kind(move_weights: MoveWeights, rng: Rng) -> int:
    """Which kind of move to try."""
    kind = move_weights.table[below(rng, _SLOTS)]
    move_weights.tries[kind] += 1
    return kind


@inlined
def record_win(move_weights: MoveWeights, kind: int) -> None:
    """Note that a move gained something."""
    move_weights.wins[kind] += _CHANGE_WAIT_WIN if kind == CHANGE_WAIT else 1.0
