"""How long a bound may go on improving."""

import math

from ihrrp_jax.runtime.budget import Budget

# For a run with no clock, up to 1,000 nodes; it grows with more. Work is counted in entries of the
# matrix times pivots, of which a second does about 400 million.
_FIXED_WORK = 2_000_000_000


class Allowance:
    """The time or the work that is left."""

    def __init__(self, budget: Budget, seconds: float | None, num_nodes: int) -> None:
        self.work = _FIXED_WORK * max(num_nodes / 1_000, 1) if seconds is None else math.inf
        self._budget = budget
        self._end = math.inf if seconds is None else budget.elapsed + seconds

    def is_spent(self) -> bool:
        """Whether to stop."""
        return self.work <= 0 or not self._budget.remaining or self._budget.elapsed >= self._end
