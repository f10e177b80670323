"""Sequential algorithms: local search, the exact solver and the upper bound."""
