"""The exact solver: the cycle of greatest ratio in the graph of (node, ages) states."""

import lazy_loader

# Most problems are too large for the solver, which is slow to load.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"optimum": ["solve_exact"], "size": ["estimate_states", "is_small"]}
)
