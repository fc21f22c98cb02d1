"""A few threads, in which analyzers or Spark's queries work side by side."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self, TypeVar

T = TypeVar("T")


class _Aborted(BaseException):
    """It is not an Exception, so that the work cannot mistake it for a failure of its own and carry on."""


class ThreadPool:
    """Does work in the order in which it is given.

    Unlike the threads of a ThreadPoolExecutor, these do not keep the program waiting after Ctrl-C.
    """

    def __init__(self, count: int, on_abort: Callable[[], None]) -> None:
        self._free, self._on_abort = count, on_abort
        self._waiting: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._is_aborted = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *error: object) -> None:
        try:
            for thread in self._threads if kind is None else ():
                thread.join()
        finally:
            if self.is_working:
                self._is_aborted = True
                self._on_abort()

    @property
    def is_working(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    def start(self, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._waiting.append((work, future))
            if self._free:
                self._free -= 1
                self._threads.append(threading.Thread(target=self._serve, daemon=True))
                self._threads[-1].start()
        return future

    def raise_if_aborted(self) -> None:
        """Long work calls this now and then, so that it ends once nobody waits for its result."""
        if self._is_aborted:
            raise _Aborted

    def _serve(self) -> None:
        while True:
            with self._lock:
                if self._is_aborted or not self._waiting:
                    self._free += 1
                    return
                work, future = self._waiting.popleft()
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)
