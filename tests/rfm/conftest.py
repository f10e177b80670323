import gc
import os

import jax
import pytest

_FLAG = "jax_disable_most_optimizations"
# These judge what is computed, and not its rounding, but for tests with `precision` in the name.
_UNOPTIMISED = {"test_method", "test_parts", "test_protection", "test_stacks", "test_train"}


@pytest.fixture(autouse=True, scope="module")
def _free_compiled_programs():
    """Each maps hundreds of pages. Past Linux's limit of 65,530 maps, XLA's compiler crashes."""
    yield
    jax.clear_caches()
    gc.collect()


@pytest.fixture(autouse=True)
def _compile_quickly(request):
    """Optimising machine code takes two fifths of compiling. JAX's own variable overrules this."""
    before = jax.config.read(_FLAG)
    if request.path.stem in _UNOPTIMISED and _FLAG.upper() not in os.environ:
        jax.config.update(_FLAG, "precision" not in request.node.name)
    yield
    jax.config.update(_FLAG, before)
