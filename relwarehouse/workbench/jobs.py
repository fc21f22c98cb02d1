"""Runs long work in threads, so that a page can show its progress, and keeps the latest answers."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from secrets import token_urlsafe
from typing import Any, Generic, TypeVar, cast

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database

T = TypeVar("T")

_PATIENCE_SECONDS = 1.5  # for which a page waits before it shows progress instead
_MOST_RUNNING = 6


class Stopped(BaseException):
    """Ends a job's work. It is no `Exception`, so that it is not taken for the failure of one analyzer."""


class StillWorking(Exception):
    """The job has not ended yet, so the page shows its progress."""

    def __init__(self, job: "Job[Any]") -> None:
        self.job = job


class Job(Generic[T]):
    """One piece of work. The work calls `report` as each step begins, and lets `interruptible` stop its queries."""

    def __init__(self, title: str, work: "Callable[[Job[T]], T]", time_limit: float | None) -> None:
        self.id, self.title, self.step = token_urlsafe(8), title, "Starting"
        self.done = threading.Event()
        self.why_stopped: str | None = None
        self._started = time.monotonic()
        self._connections: list[Database] = []
        self._outcome: T | BaseException
        threading.Thread(target=self._run, args=(work,), daemon=True).start()
        if time_limit is not None:
            threading.Thread(target=self._stop_after, args=(time_limit,), daemon=True).start()

    @property
    def seconds(self) -> int:
        return round(time.monotonic() - self._started)

    @property
    def has_failed(self) -> bool:
        return self.done.is_set() and isinstance(self._outcome, BaseException)

    def report(self, step: str) -> None:
        if self.why_stopped:
            raise Stopped
        self.step = step

    @contextmanager
    def interruptible(self, db: Database) -> Iterator[None]:
        self._connections.append(db)
        try:
            yield
        finally:
            self._connections.remove(db)

    def stop(self, reason: str) -> None:
        self.why_stopped = self.why_stopped or reason
        threading.Thread(target=self._interrupt_until_done, daemon=True).start()

    def answer(self) -> T:
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome

    def _run(self, work: "Callable[[Job[T]], T]") -> None:
        try:
            self._outcome = work(self)
        except BaseException as error:  # the request that waits for the job raises it
            self._outcome = RelwarehouseError(self.why_stopped) if self.why_stopped else error
        self.done.set()

    def _stop_after(self, seconds: float) -> None:
        if not self.done.wait(seconds):
            self.stop(f"It was stopped at its time limit of {seconds:g} seconds.")

    def _interrupt_until_done(self) -> None:
        # An interrupt that arrives between two queries is lost, so it is repeated.
        while not self.done.wait(0.05):
            for db in list(self._connections):
                with suppress(duckdb.ConnectionException):  # it has just been closed
                    db.connection.interrupt()


class Jobs:
    """The jobs of one kind. The same question is worked on once, and the `most` latest answers are kept."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._jobs: OrderedDict[Hashable, Job[Any]] = OrderedDict()
        self._lock = threading.Lock()

    def start(self, key: Hashable, title: str, work: Callable[[Job[T]], T], time_limit: float | None = None) -> Job[T]:
        with self._lock:
            if key not in self._jobs:
                self._make_room()
                self._jobs[key] = Job(title, work, time_limit)
            self._jobs.move_to_end(key)
            return cast(Job[T], self._jobs[key])

    def answer(
        self,
        key: Hashable,
        title: str,
        work: Callable[[Job[T]], T],
        *,
        to_the_end: bool = False,
        time_limit: float | None = None,
    ) -> T:
        """The work's answer. Unless `to_the_end`, `StillWorking` is raised if it takes long."""
        job = self.start(key, title, work, time_limit)
        if not job.done.wait(None if to_the_end else _PATIENCE_SECONDS):
            raise StillWorking(job)
        if job.has_failed:  # a failure is not kept, so asking again starts the work again
            with self._lock:
                self._jobs.pop(key, None)
        return job.answer()

    def find(self, job_id: str) -> Job[Any] | None:
        with self._lock:
            return next((job for job in self._jobs.values() if job.id == job_id), None)

    def clear(self, reason: str) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.stop(reason)
            self._jobs.clear()

    def _make_room(self) -> None:
        finished = [key for key, job in self._jobs.items() if job.done.is_set()]
        for key in finished[: max(len(finished) + 1 - self._most, 0)]:
            del self._jobs[key]
        # A user who goes from page to page leaves work behind that nobody waits for.
        running = [key for key, job in self._jobs.items() if not job.done.is_set()]
        for key in running[: max(len(running) + 1 - _MOST_RUNNING, 0)]:
            self._jobs.pop(key).stop("It was stopped to make room for newer questions. Ask again.")
