"""Grows a valuable strategy with a given entropy from a cycle or from another strategy."""
