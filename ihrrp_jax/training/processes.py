"""Messages between the processes of `jax.distributed`.

They go through its coordination service. Runs share nothing but their results, so no collective
has to hold up the devices, and a slow process costs the others no time-out.
"""

import json
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import jax
from jax._src.distributed import global_state  # JAX has no public name for the service's client.

_PATIENCE_MS = 7 * 24 * 3600 * 1000  # The service itself notices a process that has died.
_ROUND_ITEMS = 8
_rounds = count()


def gather(message: Any) -> list[Any]:
    """Every process's message, in their order. All must call this, with plain JSON values."""
    if jax.process_count() == 1:
        return [message]
    client: Any = global_state.client
    prefix = f"ihrrp_jax/{next(_rounds)}/"
    client.key_value_set(f"{prefix}{jax.process_index()}", json.dumps(message))
    keys = (f"{prefix}{process}" for process in range(jax.process_count()))
    return [json.loads(client.blocking_key_value_get(key, _PATIENCE_MS)) for key in keys]


def merged(items: Iterator[Any]) -> Iterator[Any]:
    """The items of all processes, a few from each at a time."""
    size = 1 if jax.process_count() == 1 else _ROUND_ITEMS
    while any(parts := gather(list(islice(items, size)))):
        for part in parts:
            yield from part
