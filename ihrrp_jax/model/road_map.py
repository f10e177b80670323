"""The roads that a schedule's moves follow, and the streets around them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

Line: TypeAlias = Float[np.ndarray, "_ 2"]  # Latitudes and longitudes.
CREDIT = "© OpenStreetMap contributors"
AREAS = ("sea", "lake")  # Their lines are rings: anticlockwise around water, and else clockwise.
STREET_KINDS = (*AREAS, "river", "path", "street", "main road")  # In the order of drawing.


class Leg(NamedTuple):
    """The way from one node to another: its length, and its course if that is known."""

    metres: float
    line: Line | None = None


@dataclass(frozen=True, eq=False)
class RoadMap:
    """What is known of the roads. It is empty for estimated travel times.

    Attributes:
        legs: By the numbers of its two nodes, each move that is made.
        streets: For each of `STREET_KINDS`, its lines near the routes.
    """

    legs: Mapping[tuple[int, int], Leg] = field(default_factory=dict, repr=False)
    streets: Mapping[str, Sequence[Line]] = field(default_factory=dict, repr=False)

    @property
    def has_lines(self) -> bool:
        """Whether any move can be drawn along its roads."""
        return any(leg.line is not None for leg in self.legs.values())

    def line(self, start: int, end: int) -> Line | None:
        """The course of a move, if it is known."""
        return self.legs[start, end].line if (start, end) in self.legs else None

    def km(self, path: Sequence[int]) -> float | None:
        """The length of a path of nodes, if that of each move is known."""
        if not self.legs or any(move not in self.legs for move in pairwise(path)):
            return None
        return sum(self.legs[move].metres for move in pairwise(path)) / 1000
