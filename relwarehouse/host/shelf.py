"""Keeps a command's lives, records and result rows in a temporary file once they are many, and reads them back a batch at a time.

An analyzer still gets a list of all its groups. So it can rank them or pool them, while memory holds only the few that it
is working on.
"""

import os
import pickle
import sys
import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import IO, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from relwarehouse.plugin.inputs import Cohorts, Group, LifeData
from relwarehouse.plugin.records import Records

T = TypeVar("T")

_BYTES_NEVER_SHELVED = 100_000_000
_BYTES_READ_BACK = 50_000_000
_FEWEST_SHELVED_RECORDS = 1000  # each column of `Records` is shelved alone, which does not pay for a small group


class Shelf:
    """It is safe to use from several threads. Its file has no name, and lasts as long as anything on it is in use.

    A change to shelved data would be lost. Lives are read-only anyway, but `Cohorts` and `Records` are shelved only if
    `is_read_only` says that no analyzer changes them. Their arrays are then made read-only too.
    """

    def __init__(self, *, is_read_only: bool) -> None:
        self._is_read_only = is_read_only
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._bytes_offered = 0
        self._read_back: OrderedDict[tuple[int, int], Any] = OrderedDict()  # by place and size, the last used last
        self._bytes_read_back = 0

    def group(self, data: T) -> T:
        """The same `LifeData` or `Cohorts`, or one that stands for it. `Claims` are too small to need that."""
        if not (type(data) is LifeData or (type(data) is Cohorts and self._is_read_only)):
            return data
        if not (read := self._put(data, _made_read_only(vars(data).values()))):
            return data
        stand_in = object.__new__(_ShelvedLifeData if type(data) is LifeData else _ShelvedCohorts)
        vars(stand_in).update(group=vars(data)["group"], _read=read)
        return cast(T, stand_in)

    def records(self, records: Records) -> Records:
        """The same records, or ones that stand for them. Analyzers often take one column of every group in turn."""
        if not self._is_read_only:
            return records
        _made_read_only(records.columns.values())
        if len(records) < _FEWEST_SHELVED_RECORDS:
            return records
        reads = {
            name: self._put(array, [array]) or partial(np.asarray, array) for name, array in records.columns.items()
        }
        return _ShelvedRecords(reads, len(records), records.group) if self._file else records

    def table(self, arrays: Mapping[str, NDArray[Any]]) -> Mapping[str, NDArray[Any]]:
        """The same columns, or a mapping that stands for them."""
        read = self._put(arrays, arrays.values())
        return _ShelvedTable(read) if read else arrays

    def _put(self, content: T, arrays: Iterable[NDArray[Any]]) -> Callable[[], T] | None:
        """A function that gives the content back. None if it may as well stay in memory, or the disk is full."""
        with self._lock, suppress(OSError):
            self._bytes_offered += sum(array.nbytes for array in arrays)
            if self._bytes_offered <= _BYTES_NEVER_SHELVED:
                return None
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - it outlives the command
                weakref.finalize(self, self._file.close)
            place = self._file.seek(0, os.SEEK_END)
            pickled = pickle.dumps(content, protocol=5)  # this protocol keeps a read-only array so
            if self._file.write(pickled) == len(pickled):
                return partial(self._get, self._file, place, len(pickled))
        return None

    def _get(self, file: IO[bytes], place: int, size: int) -> Any:
        with self._lock:
            if (place, size) not in self._read_back:
                while self._read_back and self._bytes_read_back + size > _BYTES_READ_BACK:
                    (_, freed), _ = self._read_back.popitem(last=False)
                    self._bytes_read_back -= freed
                self._read_back[place, size] = pickle.loads(_read_at(file, place, size))
                self._bytes_read_back += size
            self._read_back.move_to_end((place, size))
            return self._read_back[place, size]


def _made_read_only(values: Iterable[object]) -> list[NDArray[Any]]:
    arrays = [value for value in values if isinstance(value, np.ndarray)]
    for array in arrays:
        array.flags.writeable = False
    return arrays


def _read_at(file: IO[bytes], place: int, size: int) -> bytes:
    if sys.platform != "win32":  # a process that a plugin forks would share the file's position
        return os.pread(file.fileno(), size, place)
    file.seek(place)
    return file.read(size)


class _StandIn:
    """It has its `group`, and takes every other attribute from the original."""

    _read: Callable[[], Any]
    _kind: type

    def __getattr__(self, name: str) -> Any:
        if name == "_read":  # as after `dataclasses.replace`, which gives it columns of its own
            raise AttributeError(name)
        return getattr(self._read(), name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A copy, or a pickle for another process, has the columns themselves."""
        own = dict(vars(self))
        original = vars(own.pop("_read")()) if "_read" in own else {}
        return object.__new__, (self._kind,), original | own


class _ShelvedLifeData(_StandIn, LifeData):
    _kind = LifeData


class _ShelvedCohorts(_StandIn, Cohorts):
    _kind = Cohorts


class _ShelvedRecords(Records):
    def __init__(self, reads: Mapping[str, Callable[[], NDArray[Any]]], length: int, group: Group) -> None:
        self._reads, self._length, self.group = reads, length, group

    @property
    def columns(self) -> dict[str, NDArray[Any]]:  # type: ignore[override]
        return {name: read() for name, read in self._reads.items()}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._reads[name]()

    def __len__(self) -> int:
        return self._length


class _ShelvedTable(Mapping[str, NDArray[Any]]):
    def __init__(self, read: Callable[[], Mapping[str, NDArray[Any]]]) -> None:
        self._read = read

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._read()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._read())

    def __len__(self) -> int:
        return len(self._read())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._read(),)
