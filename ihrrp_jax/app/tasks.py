"""Work that may take long. It runs beside the requests, tells its progress and can be stopped."""

import secrets
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from threading import Event, Lock, Thread
from typing import Any

from starlette.exceptions import HTTPException

from ihrrp_jax.app.precedence import step_back
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.result import Progress
from ihrrp_jax.project.store.file import Outdated

MOST_RUNNING, MOST_COMPARED, _MOST_FINISHED = 4, 6, 12
_current: ContextVar["Task | None"] = ContextVar("task", default=None)


@dataclass
class Task:
    """One piece of work, and what came of it.

    Attributes:
        project: The key of its project, if it has one.
        worded: Puts a message into the form that the user gets.
        accept: Saves the change that it has worked out, with or without insisting.
        saved: What that gave. A second acceptance gives the same.
        is_compared: Whether it is kept among the what-ifs.
    """

    project: str | None
    worded: Callable[[str], str]
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    stop: Event = field(default_factory=Event)
    progress: Progress = field(default_factory=lambda: Progress(fraction=0.0))
    outcome: Future[dict[str, Any]] = field(default_factory=Future)
    accept: Callable[[bool], dict[str, Any]] | None = None
    saved: dict[str, Any] | None = None
    is_compared: bool = False
    _notice: str | None = None
    _saving: Lock = field(default_factory=Lock)

    def report(self, news: Progress) -> None:
        """Note how far the work has come."""
        self.progress = news
        if news.notice:
            self._notice = self.worded(news.notice)

    def report_or_stop(self, news: Progress) -> None:
        """The same for work that has no best so far."""
        if self.stop.is_set():
            raise InterruptedError
        self.report(news)

    def status(self, seconds: float = 0.0) -> dict[str, Any]:
        """Its progress, result or error, after waiting at most so long for its end."""
        if not wait([self.outcome], seconds).done:
            news = {"stage": self.progress.stage, "fraction": self.progress.fraction}
            return {"id": self.id, "state": "running", "notice": self._notice, **news}
        try:
            return {"id": self.id, "state": "done", "result": self.outcome.result()}
        except InterruptedError:
            return {"id": self.id, "state": "failed", "error": "Stopped before there was a result."}
        except InputError as error:
            state = "outdated" if isinstance(error, Outdated) else "failed"
            return {"id": self.id, "state": state, "error": self.worded(str(error))}

    def accepted(self, *, insist: bool) -> dict[str, Any]:
        """Save its change, once."""
        with self._saving:
            if self.saved is None:
                if self.accept is None:
                    raise HTTPException(409, "There is no change to accept.")
                self.saved, self.accept, self.is_compared = self.accept(insist), None, False
            return self.saved


def report_to_task(news: Progress) -> None:
    """Pass progress on to the task that this thread works for, if there is one."""
    if task := _current.get():
        task.report_or_stop(news)


class Tasks:
    """Those that run, those that are compared, and the last few others."""

    def __init__(self, worded: Callable[[str], str]) -> None:
        self._worded = worded
        self._tasks: dict[str, Task] = {}
        self._lock = Lock()

    def start(self, project: str | None, work: Callable[[Task], dict[str, Any]]) -> Task:
        """Begin some work in a thread. The searches leave the interpreter free meanwhile."""

        def run() -> None:
            _current.set(task)
            step_back()
            try:
                task.outcome.set_result(work(task))
            except Exception as error:
                task.outcome.set_exception(error)

        with self._lock:
            known = list(self._tasks.values())
            if sum(not (t.outcome.done() or t.stop.is_set()) for t in known) >= MOST_RUNNING:
                raise HTTPException(429, "Too much is being worked out. Wait for it, or stop it.")
            finished = [t for t in known if t.outcome.done() and not t.is_compared]
            for is_open in (True, False):  # Proposals are not pushed out by other work.
                for old in [t for t in finished if bool(t.accept) == is_open][:-_MOST_FINISHED]:
                    del self._tasks[old.id]
            task = Task(project, self._worded)
            self._tasks[task.id] = task
        Thread(target=copy_context().run, args=(run,), daemon=True).start()
        return task

    def __getitem__(self, id_: str) -> Task:
        if (task := self._tasks.get(id_)) is None:
            raise HTTPException(404, "That was worked out too long ago. Do it again.")
        return task

    def compared(self, project: str | None) -> list[Task]:
        """A project's what-ifs, oldest first."""
        return [t for t in list(self._tasks.values()) if t.is_compared and t.project == project]

    def drop(self, id_: str) -> None:
        """Stop one, and forget it."""
        with self._lock:
            if task := self._tasks.pop(id_, None):
                task.stop.set()

    def drop_all(self) -> None:
        """The same for all."""
        for id_ in list(self._tasks):
            self.drop(id_)
