"""Cuts: how often a set of nodes without the anchor must be left.

docs/internals/bound.md proves them.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.search.bound.relaxation import FIGURES, LATE, LONG_RATE, Relaxation

LEAST_VIOLATION = 0.01  # As a share of what the cut asks for.
_MEMBERS = 3  # The anchor and at most two nodes of the set.


class Cuts(NamedTuple):
    """Each says: charges on its members' figures <= exits + `allowance` × time spent inside.

    A capacity cut also charges `per_cargo` on one cargo of every node inside.
    """

    is_inside: Bool[np.ndarray, "cuts nodes"]
    allowance: Float[np.ndarray, " cuts"]
    member: Int[np.ndarray, "cuts members"]
    charge: Float[np.ndarray, "cuts members figures"]
    cargo: Int[np.ndarray, " cuts"]
    per_cargo: Float[np.ndarray, " cuts"]

    @classmethod
    def blank(cls, is_inside: Bool[np.ndarray, "cuts nodes"], anchor: int = 0) -> Self:
        """Cuts on the given sets that ask for nothing yet. Member 0 is the anchor."""
        count = len(is_inside)
        member, charge = np.full((count, _MEMBERS), anchor), np.zeros((count, _MEMBERS, FIGURES))
        cargo = np.zeros(count, dtype=np.int64)
        return cls(is_inside, np.zeros(count), member, charge, cargo, np.zeros(count))

    @classmethod
    def none(cls, num_nodes: int) -> Self:
        """No cuts."""
        return cls.blank(np.zeros((0, num_nodes), dtype=bool))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The cuts of all parts, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: np.ndarray) -> "Cuts":
        """The chosen cuts."""
        return Cuts(*(field[chosen] for field in self))

    def cargo_charges(self, cargoes: int) -> Float[np.ndarray, "cuts cargoes"]:
        """What each cut charges on each cargo of a node inside."""
        return self.per_cargo[:, None] * (self.cargo[:, None] == np.arange(cargoes)[None])

    def distinct(self) -> "Cuts":
        """One cut for each set and choice of members or cargo."""
        cargo = np.where(self.per_cargo > 0, self.cargo, -1)
        keys = zip(np.packbits(self.is_inside, axis=1), np.sort(self.member), cargo, strict=True)
        firsts = {b"".join(part.tobytes() for part in key): i for i, key in enumerate(keys)}
        return self.take(np.array(list(firsts.values()), dtype=np.int64))


class Traffic(NamedTuple):
    """A solution of the programme, as far as cuts see it: per time unit, with all bases as one."""

    tail: Int[np.ndarray, " moves"]
    head: Int[np.ndarray, " moves"]
    rate: Float[np.ndarray, " moves"]
    busy: Float[np.ndarray, " nodes"]  # With self-moves and waits.
    figures: Float[np.ndarray, "nodes figures"]
    cargo: Float[np.ndarray, "nodes cargoes"]

    def needs(self, relaxation: Relaxation) -> Float[np.ndarray, " nodes"]:
        """How often a gap cut has any set around each node left."""
        excused = relaxation.late_weight * self.figures[relaxation.anchor, LATE]
        need = np.maximum(self.figures[:, LONG_RATE] - excused, 0)
        need[relaxation.anchor] = 0
        return need


def gap_cuts(relaxation: Relaxation, is_inside: np.ndarray, node: np.ndarray) -> Cuts:
    """Each long gap of a node holds a visit to the anchor, unless the anchor is late."""
    cuts = Cuts.blank(is_inside, relaxation.anchor)
    cuts.member[:, 1] = node
    cuts.charge[:, 1, LONG_RATE] = 1
    cuts.charge[:, 0, LATE] = -relaxation.late_weight[node]
    return cuts
