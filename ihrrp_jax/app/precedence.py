"""Requests go before the work that runs beside them, so that no crew waits for a search."""

import gc
import os
import sys
import threading

# A request gives the interpreter's lock up at each socket and each row, and would then wait 5 ms.
_SWITCH_SECONDS = 2e-5
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # A collection stops all threads.
_NICENESS = 15


def favour_requests() -> None:
    """For a process that only serves the app, once it has started."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.freeze()


def step_back() -> None:
    """This thread, and those that it starts, get the cores last. Only Linux can do that."""
    if sys.platform == "linux":
        own = os.PRIO_PROCESS, threading.get_native_id()
        os.setpriority(*own, max(os.getpriority(*own), _NICENESS))
