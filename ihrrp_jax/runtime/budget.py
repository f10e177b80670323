"""How long a solver may run, and how it hears of Ctrl-C and tells of progress."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from ihrrp_jax.model.result import Progress, StopReason, meets_bound
from ihrrp_jax.runtime.compiling import COMPILE_WATCHER
from ihrrp_jax.runtime.kernel import share_compiled
from ihrrp_jax.runtime.stopping import SHARED_STOP, not_stopping, stopping

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_IDLE_TOLERANCE = 1e-6
_STILL_COMPILING_NOTICE = "Stopping once this is compiled. Ctrl-C again stops with no result."
_COMPILE_NOTICE = "Compiling kernels for first use. This does not count towards the time limit."


def available_cores() -> int:
    """The cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # A container may see many cores and get the time of few.
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return min(cores or 1, math.ceil(quota / period))
    return cores or 1


class Budget(event.Listener):
    """The limits of one run. Its clock stands still while Numba compiles."""

    def __init__(
        self,
        *,
        time_limit: float | None = None,
        iterations: int | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.iterations = iterations
        self.bound = math.inf  # Whoever proves a bound stores it here, from any thread.
        self.idle_value = -math.inf  # What ever longer waits tend to, where waiting is allowed.
        self.stop = SHARED_STOP.get() or threading.Event()
        self._progress = progress
        self._started = time.monotonic()
        self._compile_depth = 0
        self._compile_started: float | None = None
        self._compile_lock = threading.Lock()
        self._has_told_of_kernels = False
        self._compile_watcher = COMPILE_WATCHER.get()
        self._outermost: Any = None  # Of the functions that are being compiled.

    @property
    def is_interrupted(self) -> bool:
        """Whether the user has asked the run to stop."""
        return self.stop.is_set()

    @property
    def elapsed(self) -> float:
        """Seconds used so far."""
        is_compiling = self._compile_depth and self._compile_started is not None
        return (self._compile_started if is_compiling else time.monotonic()) - self._started  # type: ignore[operator]

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a time limit, and none after Ctrl-C."""
        return 0.0 if self.is_interrupted else max(self.time_limit - self.elapsed, 0.0)

    def stop_reason(self, value: float) -> StopReason | None:
        """Why a search that has reached `value` should stop now, iterations apart."""
        if self.is_interrupted:
            return StopReason.INTERRUPTED
        return self.verdict(value) or (None if self.remaining else StopReason.TIME_LIMIT)

    def verdict(self, value: float) -> StopReason | None:
        """Whether the bound proves that nothing is to be gained over `value`."""
        idle = self.idle_value
        is_near_idle = value < idle <= value + _IDLE_TOLERANCE * max(abs(idle), 1)
        if is_near_idle and meets_bound(idle, self.bound):
            return StopReason.IDLE
        return StopReason.OPTIMAL if meets_bound(value, self.bound) else None

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Give one stage of a run this much time, whatever is left."""
        whole, self.time_limit = self.time_limit, self.elapsed + seconds
        try:
            yield
        finally:
            self.time_limit = whole

    def report(self, fraction: float, value: float | None, notice: str | None = None) -> None:
        """Pass progress on to the caller."""
        if self._progress:
            bound = self.bound if math.isfinite(self.bound) else None
            self._progress(Progress(fraction=fraction, value=value, bound=bound, notice=notice))

    def watching_compiler(self) -> AbstractContextManager:
        """Stop the clock whenever Numba compiles."""
        return event.install_listener("numba:compile", self)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Watch for compilation, and turn a first Ctrl-C into `is_interrupted`."""
        with self.watching_compiler(), stopping(self.stop, self._tell_of_compiling):
            yield

    def handing_over(self) -> AbstractContextManager:
        """Within `running`, leave Ctrl-C to a solver that has a budget of its own."""
        return not_stopping(self.stop)

    def _tell_of_compiling(self) -> None:
        if self._compile_depth:
            self.report(0.0, None, _STILL_COMPILING_NOTICE)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock while something other than Numba compiles, in any thread."""
        self._stop_clock()
        try:
            yield
        finally:
            self.on_end(None)

    def _stop_clock(self) -> None:
        with self._compile_lock:
            if not self._compile_depth:
                self._compile_started = time.monotonic()
            self._compile_depth += 1

    def on_start(self, started: Any) -> None:
        """Numba starts to compile."""
        if not self._has_told_of_kernels:
            self._has_told_of_kernels = True
            self.report(0.0, None, _COMPILE_NOTICE)
        if not self._compile_depth:
            self._outermost = started.data["dispatcher"]
        if self._compile_watcher and self._outermost:
            self._compile_watcher(share_compiled(self._outermost))
        self._stop_clock()

    def on_end(self, _: Any) -> None:
        """Numba has compiled a function."""
        with self._compile_lock:
            if self._compile_depth == 1 and self._compile_started is not None:
                self._started += time.monotonic() - self._compile_started
            self._compile_depth = max(self._compile_depth - 1, 0)
