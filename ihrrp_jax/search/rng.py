"""Random numbers for the kernels of the search."""

import numpy as np
from jaxtyping import UInt64

from ihrrp_jax.runtime.kernel import inner

Rng = UInt64[np.ndarray, "1"]


def new_rng(seed: int, *stream: int) -> Rng:
    """The state of a generator. Different `stream` numbers give independent ones."""
    return np.random.SeedSequence([seed, *stream]).generate_state(1, np.uint64)


@inner
def uniform(rng: Rng) -> float:
    """A number in (0, 1), by SplitMix64, which inlines where NumPy's generators cannot."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(12)) + 0.5) / 2.0**52


@inner
def below(rng: Rng, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return int(uniform(rng) * count)
