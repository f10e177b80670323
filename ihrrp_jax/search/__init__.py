"""`solve` and `bound`: local search, the exact solver and the upper bound."""
