"""Messages between the processes of `jax.distributed`.

They go through its coordination service. Runs share nothing but their results, so no collective
has to hold up the devices, and a slow process costs the others no time-out.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count, islice
from typing import Any

import jax

_PATIENCE_MS = 7 * 24 * 3600 * 1000  # The service itself notices a process that has died.
_ROUND_ITEMS = 8
_rounds = count()


@cache
def _store() -> tuple[Callable, Callable] | None:
    """How to set a key in the service, and how to wait for one. None if each process is alone."""
    if jax.process_count() == 1:
        return None
    try:
        from jax._src.distributed import global_state  # JAX has no public name for the client.

        client: Any = global_state.client
        return client.key_value_set, client.blocking_key_value_get
    except (ImportError, AttributeError):
        warnings.warn(
            f"Processes cannot share a sweep under JAX {jax.__version__}, so each trains every "
            "run. Install an earlier JAX to have them share it.",
            stacklevel=1,
        )
        return None


def own_share(items: list[int]) -> list[int]:
    """The items that this process is to work on."""
    return items[jax.process_index() :: jax.process_count()] if _store() else items


def gather(message: Any) -> list[Any]:
    """Every process's message, in their order. All must call this, with plain JSON values."""
    if not (store := _store()):
        return [message]
    (put, wait_for), prefix = store, f"ihrrp_jax/{next(_rounds)}/"
    put(f"{prefix}{jax.process_index()}", json.dumps(message))
    keys = (f"{prefix}{process}" for process in range(jax.process_count()))
    return [json.loads(wait_for(key, _PATIENCE_MS)) for key in keys]


def merged(items: Iterator[Any]) -> Iterator[Any]:
    """The items of all processes, a few from each at a time."""
    size = _ROUND_ITEMS if _store() else 1
    while any(parts := gather(list(islice(items, size)))):
        for part in parts:
            yield from part
