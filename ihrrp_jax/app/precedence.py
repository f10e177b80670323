"""Crews' requests go before the work that runs beside them, so that a replan delays them less."""

import asyncio
import gc
import os
import sys
import threading

from starlette.types import ASGIApp, Receive, Scope, Send

# Seconds. A request gives the interpreter's lock up at each socket and each query, and then waits
# so long for it. The short turns make the office's screens slower, so they do not last.
_TURN, _SHORT_TURN, _SHORT_FOR = 5e-4, 2e-5, 3.0
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # A collection stops all threads.
_NICENESS = 15


class CrewsFirst:
    """For a process that only serves the app, once it has started."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._ending: asyncio.TimerHandle | None = None
        sys.setswitchinterval(_TURN)
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.freeze()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"].startswith("/crew/"):
            sys.setswitchinterval(_SHORT_TURN)
            if self._ending:
                self._ending.cancel()
            loop = asyncio.get_running_loop()
            self._ending = loop.call_later(_SHORT_FOR, sys.setswitchinterval, _TURN)
        await self._app(scope, receive, send)


def step_back() -> None:
    """This thread, and those that it starts, get the cores last. Only Linux can do that."""
    if sys.platform == "linux":
        own = os.PRIO_PROCESS, threading.get_native_id()
        os.setpriority(*own, max(os.getpriority(*own), _NICENESS))
