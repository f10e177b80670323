"""Evens out the crews' hours and the lengths of their days."""

from ihrrp_jax.planner.even.stages import rescored, solve_evenly

__all__ = ["rescored", "solve_evenly"]
