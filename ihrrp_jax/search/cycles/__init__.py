"""Local search over the stops, waits and period of a cycle."""

from ihrrp_jax.search.cycles.search import search_cycle

__all__ = ["search_cycle"]
