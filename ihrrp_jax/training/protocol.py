"""The settings of the paper's method."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PaperProtocol:
    """Settings for `solve(method="paper")`. The defaults are those of the paper's experiments.

    Attributes:
        restarts: How many strategies are trained.
        steps: Training steps for each. A walk is sampled after every one.
        memory: Memory states per node.
        walk_length: Moves in each walk: the paper's s.
        max_cycle_length: The most stops in a cycle: the paper's ℓ.
    """

    restarts: int = 12
    steps: int = 50
    memory: int = 1
    walk_length: int = 100_000
    max_cycle_length: int = 300
