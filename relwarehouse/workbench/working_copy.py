"""Keeps a private copy of the warehouse, on which all work is done, so that a long query never holds up a load."""

import gc
import os
import shutil
import sys
import tempfile
import threading
import weakref
from datetime import date
from pathlib import Path
from typing import Self

from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.discovery import Registry
from relwarehouse.report.parts.shown import ShownFinding
from relwarehouse.store.connection import Limits
from relwarehouse.store.copies import copy_with_logs
from relwarehouse.store.database import Database
from relwarehouse.store.files import connect_to_private_copy, open_warehouse
from relwarehouse.store.locks import LockedError
from relwarehouse.store.logs import log_of
from relwarehouse.warehouse import Warehouse
from relwarehouse.workbench.jobs import Jobs

Stamp = tuple[tuple[int, int, int], ...]  # it changes whenever the file or its log does


class Loading(Exception):
    """Another program is writing to the warehouse. The text names it."""


class WorkingCopy:
    """One state of the warehouse, with the answers that were worked out from it."""

    def __init__(self, original: Path, folder: Path, limits: Limits, registry: Registry) -> None:
        self.original, self.registry, self._limits = original, registry, limits
        self._file = Path(tempfile.mkdtemp(dir=folder), "copy.duckdb")
        weakref.finalize(self, shutil.rmtree, self._file.parent, ignore_errors=True)
        try:
            copy_with_logs(original, self._file)
            times = original.stat()
            os.utime(self._file, ns=(times.st_atime_ns, times.st_mtime_ns))  # so that the copy keeps the seal
        except OSError as error:
            raise RelwarehouseError(
                f"The workbench works on a copy of {original}, which could not be made in {folder.parent}: "
                f"{error.strerror}. Make room there, or set TMPDIR to another folder."
            ) from None
        self.fleet = Jobs(sys.maxsize)  # its few questions are the same for every page, so no answer is dropped
        self.counts, self.analyses, self.queries = Jobs(4), Jobs(6), Jobs(10)
        self.linked_findings: dict[str, ShownFinding] = {}  # those that links name, which may not be stored

    def open(self) -> None:
        with open_warehouse(self._file, "read", self._limits):  # this upgrades the copy of an older file
            pass
        self._shared, self._lock = self.connect(), threading.Lock()
        self.summary_date: date | None = self._shared.value("select summary_as_of from warehouse_info")

    def connect(self) -> Database:
        """A database of its own, which only reads the copy, and can reach no other file."""
        return connect_to_private_copy(self._file, self._limits)

    def reader(self) -> Database:
        """A connection for one request's quick queries."""
        with self._lock:
            return self._shared.another()

    @property
    def jobs(self) -> tuple[Jobs, ...]:
        return self.fleet, self.counts, self.analyses, self.queries

    def stop_jobs(self, reason: str) -> None:
        for jobs in self.jobs:
            jobs.clear(reason)


class WorkingCopies:
    """Gives the copy of the warehouse as it is now, and copies it anew when it has changed."""

    def __init__(self, warehouse: Warehouse) -> None:
        self.path, self._limits, self._registry = warehouse.path, warehouse._limits, warehouse._registry
        self._folder = tempfile.TemporaryDirectory(prefix="relwarehouse-workbench-", ignore_cleanup_errors=True)
        self._lock = threading.Lock()
        self._stamp: Stamp = ()
        self.newest: WorkingCopy | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self.newest:
            self.newest.stop_jobs("The workbench was stopped.")
        self._folder.cleanup()

    def current(self) -> WorkingCopy:
        with self._lock:
            stamp = self._settled_stamp()
            if self.newest is None or stamp != self._stamp:
                copy = WorkingCopy(self.path, Path(self._folder.name), self._limits, self._registry)
                # The file is not locked while it is copied, so a load may have begun meanwhile.
                if self._settled_stamp() != stamp:
                    raise Loading("another program")
                copy.open()
                if self.newest:
                    self.newest.stop_jobs("The warehouse has changed meanwhile. Ask again.")
                self.newest, self._stamp = copy, stamp
                gc.collect()  # gives back the space of the older copy
            return self.newest

    def _settled_stamp(self) -> Stamp:
        try:
            with open_warehouse(self.path, "confined", Limits(threads=1), wait=0):
                return tuple((own.st_ino, own.st_size, own.st_mtime_ns) for own in map(Path.stat, _files_of(self.path)))
        except LockedError as locked:
            raise Loading(locked.holder) from None


def _files_of(warehouse: Path) -> list[Path]:
    log = log_of(warehouse)
    return [warehouse, log] if log.exists() else [warehouse]
