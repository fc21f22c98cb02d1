"""A few threads for work that can start before its turn."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self, TypeVar

T = TypeVar("T")


class _Aborted(BaseException):
    """Not an Exception, so that the work does not take it for a failure of its own and go on."""


class ThreadPool:
    """Takes work in order. Unlike a ThreadPoolExecutor's, its threads do not keep the program waiting after Ctrl-C."""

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
            if any(thread.is_alive() for thread in self._threads):
                self._is_aborted = True
                self._on_abort()

    def start(self, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._waiting.append((work, future))
            if self._free:
                self._free -= 1
                self._threads.append(threading.Thread(target=self._serve, daemon=True))
                self._threads[-1].start()
        return future

    def check(self) -> None:
        """For long work to call now and then: it raises once nobody waits for the result."""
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
