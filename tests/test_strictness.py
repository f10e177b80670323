"""The checks that the whole suite runs under are really on."""

import jax.numpy as jnp
import numpy as np
import pytest
from jaxtyping import TypeCheckError

from ihrrp_jax.model.problem import can_move_forever


def test_a_wrong_shape_is_caught():
    with pytest.raises(TypeCheckError):
        can_move_forever(np.ones((2, 3), dtype=bool))


def test_mixed_dtypes_are_caught():
    with pytest.raises(ValueError, match="promotion"):
        jnp.ones(2, jnp.float32) + jnp.ones(2, jnp.float64)
