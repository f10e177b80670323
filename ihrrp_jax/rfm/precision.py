"""Precisions and conversions, spelt out so that strict dtype promotion holds."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

if hasattr(jax, "enable_x64"):
    enable_x64 = jax.enable_x64
else:  # Before JAX 0.8, as in Colab.
    from jax.experimental import enable_x64  # type: ignore[attr-defined, no-redef]  # noqa: F401


def as_complex(real: Float[Array, "*shape"]) -> Complex[Array, "*shape"]:
    """The same numbers, of the same precision."""
    return jax.lax.complex(real, jnp.zeros_like(real))
