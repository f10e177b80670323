"""Routes that repeat forever: the infinite horizon recurrent routing problem.

The public names are those of this module, as listed in `__init__.pyi`. Each loads on first use,
so that nobody waits for a library that they do not need.
"""

import lazy_loader

from ihrrp_jax import sources  # noqa: F401

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
