"""Upper bounds on the value of every schedule, from a linear programme over long-run rates."""

from ihrrp_jax.search.bound.bounds import quick_bound, upper_bound

__all__ = ["quick_bound", "upper_bound"]
