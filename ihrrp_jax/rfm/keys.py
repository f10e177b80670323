"""Random keys, from whatever a user gives for one."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ihrrp_jax.model import checks
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.tracing import is_key, is_traced


def as_key(key: Any) -> Array:
    """One key, from a key of either style or from a seed."""
    is_raw = getattr(key, "dtype", None) == np.uint32 and np.ndim(key) > 0
    if np.ndim(key) > is_raw:
        raise InputError("key is a batch of keys. Map over them with jax.vmap.")
    if is_raw or is_key(key):
        return jax.random.wrap_key_data(key) if is_raw else key
    most = jnp.iinfo(jnp.result_type(int)).max
    return jax.random.key(key if is_traced(key) else checks.whole(key, "key", high=most))
