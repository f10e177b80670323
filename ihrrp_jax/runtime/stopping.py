"""How work hears that it is to stop: by an event, which Ctrl-C and SIGTERM set."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

# The event that all searches heed, if their caller has one for a longer piece of work.
SHARED_STOP: ContextVar[threading.Event | None] = ContextVar("shared_stop", default=None)
_ECHO_SECONDS = 0.5  # Wrappers such as `timeout` deliver one signal twice.


@dataclass
class _Listener:
    stop: threading.Event
    tell: Callable[[], None]
    heard_at: float | None = None

    def __call__(self, *_: Any) -> None:
        if self.heard_at is None:
            self.heard_at = time.monotonic()
            self.stop.set()
            self.tell()
        elif time.monotonic() - self.heard_at > _ECHO_SECONDS:
            raise KeyboardInterrupt


def stopping(
    stop: threading.Event, tell: Callable[[], None] = lambda: None
) -> AbstractContextManager:
    """Have a first signal set `stop` and call `tell`, where it would raise `KeyboardInterrupt`."""
    return _handled_by(_Listener(stop, tell), lambda old: old is signal.default_int_handler)


def not_stopping(stop: threading.Event) -> AbstractContextManager:
    """Within `stopping`, have signals raise again."""
    return _handled_by(signal.default_int_handler, lambda old: getattr(old, "stop", None) is stop)


def uninterrupted(stop: threading.Event) -> AbstractContextManager:
    """Have any number of signals do no more than set `stop`."""
    return _handled_by(lambda *_: stop.set(), callable)


def terminating_as_ctrl_c() -> AbstractContextManager:
    """Have SIGTERM raise `KeyboardInterrupt` too. It is for a program to choose, not a library."""
    return _handled_by(signal.default_int_handler, lambda old: old is signal.SIG_DFL)


@contextmanager
def _handled_by(handler: Any, replaces: Callable[[Any], bool]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM) if is_main else ():
            if replaces(old := signal.getsignal(number)):
                stack.callback(signal.signal, number, old)
                signal.signal(number, handler)
        yield
