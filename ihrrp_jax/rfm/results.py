"""What the pure functions for training and for cycles return. Under `vmap`, every array has the
mapped axes first."""

from typing import Any, NamedTuple, Self

import numpy as np
from jax.tree_util import GetAttrKey, register_pytree_with_keys
from jaxtyping import Array, Float, Int

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.logits import Logits
from ihrrp_jax.model.schedule import Cycle
from ihrrp_jax.model.strategy import Strategy
from ihrrp_jax.model.tracing import is_known
from ihrrp_jax.rfm.ascent import Ascent
from ihrrp_jax.rfm.walks import NO_STOP


class FoundCycle(NamedTuple):
    """A cycle in arrays of a fixed size.

    Attributes:
        stops: Its nodes, filled up with -1, as `cycle_value` takes them.
        waits: The wait on the move that leaves each stop.
        value: Its mean payoff. NaN if there is no cycle, and then there are no stops.
    """

    stops: Int[Array, "*batch longest"]
    waits: Int[Array, "*batch longest"]
    value: Float[Array, "*batch"]

    def to_cycle(self) -> Cycle:
        """The `Cycle`, without padding or repeats, to save, draw or start `solve` from."""
        if not is_known(self.stops) or self.stops.ndim != 1:
            raise InputError(
                "to_cycle needs one cycle, outside jit and vmap. Pick one of a batch with "
                "jax.tree.map(lambda leaf: leaf[i], cycle)."
            )
        stops, waits = np.asarray(self.stops), np.asarray(self.waits)
        if not (is_stop := stops != NO_STOP).any():
            raise InputError("No cycle was found. Sample a longer walk, or raise longest.")
        return Cycle(stops[is_stop].tolist(), waits[is_stop].tolist()).shortest()


class TrainingState(NamedTuple):
    """Where a run stands, for `state=`. Only `steps` and `logits` are for reading."""

    ascent: Ascent
    start: Strategy | None
    cycle: FoundCycle | None = None

    @property
    def steps(self) -> Int[Array, "*batch"]:
        """How many steps the run has taken in all."""
        return self.ascent.steps

    @property
    def logits(self) -> Logits:
        """The parameters after its last step, which need not be the best."""
        return self.ascent.logits


class _Unpacked(NamedTuple):
    value: Float[Array, "*batch"]
    strategy: Strategy
    logits: Logits
    history: Float[Array, "*batch steps"]


class Trained(_Unpacked):
    """What `train` found. As a tuple, it unpacks to the first four of these.

    Attributes:
        value: The exact value of `strategy`, or its objective if there is one.
        strategy: That of the best step, which is the one with the least loss.
        logits: Its parameters `move` and `linger`, for another `train`, and for
            `Strategy.from_logits` or the start's `with_logits`.
        history: The value before each step, by the evaluator or objective that trained it and
            without the extra loss. NaN once the run has met a NaN or an infinity.
        state: All that `train` needs to go on.
    """

    state: TrainingState = None  # type: ignore[assignment]

    def __new__(cls, *fields: Any, state: Any = None, **named: Any) -> Self:
        trained = super().__new__(cls, *fields, **named)
        trained.state = state
        return trained

    def _replace(self, **changes: Any) -> Self:  # type: ignore[misc]
        return type(self)(**self._asdict() | {"state": self.state} | changes)


_LEAVES = (*Trained._fields, "state")
register_pytree_with_keys(
    Trained,
    lambda trained: ([(GetAttrKey(name), getattr(trained, name)) for name in _LEAVES], None),
    lambda _, leaves: Trained(**dict(zip(_LEAVES, leaves, strict=True))),
)


class PaperResult(NamedTuple):
    """What `paper_method` found: all that `train` gives, and the cycles.

    Attributes:
        cycle: The best of all walks.
        cycle_history: The value of the best cycle in each step's walk; NaN if it has none.
    """

    value: Float[Array, "*batch"]
    strategy: Strategy
    logits: Logits
    history: Float[Array, "*batch steps"]
    state: TrainingState
    cycle: FoundCycle
    cycle_history: Float[Array, "*batch steps"]
