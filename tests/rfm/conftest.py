import gc

import jax
import pytest


@pytest.fixture(autouse=True, scope="module")
def _free_compiled_programs():
    """Each maps hundreds of pages. Past Linux's limit of 65,530 maps, XLA's compiler crashes."""
    yield
    jax.clear_caches()
    gc.collect()
