"""Routes that repeat forever: the infinite horizon recurrent routing problem.

The public names are those of this module, as listed in `__init__.pyi`. Each loads on first use,
so that nobody waits for a library that they do not need.
"""

from importlib import import_module

import lazy_loader

from ihrrp_jax import sources  # noqa: F401

__version__ = "0.2.0"

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__:
        import_module("ihrrp_jax.model.stacks")  # It makes problems pytrees.
    return _load(name)
