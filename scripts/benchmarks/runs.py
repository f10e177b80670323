"""Runs the real command in a fresh process, so that its time and memory are a user's."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def run_command(*arguments: object) -> dict[str, Any]:
    """The JSON that `ihrrp` prints, with `wall` in seconds and `peak` in MB added."""
    command = [sys.executable, "-m", "ihrrp_jax", *map(str, arguments), "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return json.loads(printed) | {"wall": time.perf_counter() - began, "peak": peak}


def peak_megabytes() -> float:
    """The most memory that this process has held so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def in_lanes(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], *, one_core: bool
) -> Iterator[Outcome]:
    """Do the jobs in turn on all cores; or, on Linux, side by side on a core each."""
    if not one_core:
        yield from map(work, jobs)
        return
    free: SimpleQueue[int] = SimpleQueue()
    for core in os.sched_getaffinity(0):
        free.put(core)
    # A thread's affinity passes to the processes that it starts.
    pin = lambda: os.sched_setaffinity(0, {free.get()})  # noqa: E731
    with ThreadPoolExecutor(free.qsize(), initializer=pin) as pool:
        yield from pool.map(work, jobs)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row as soon as it is there."""
    print("| " + " | ".join(header) + " |\n| --- |" + " ---: |" * (len(header) - 1))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
