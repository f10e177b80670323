"""The exact solver: the cycle of greatest ratio in the graph of (node, ages) states."""

from ihrrp_jax.search.exact.optimum import solve_exact
from ihrrp_jax.search.exact.size import estimate_states, is_small

__all__ = ["estimate_states", "is_small", "solve_exact"]
