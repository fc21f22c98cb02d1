"""Sends a page's table as a CSV or Excel file, with all its rows and all their digits."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from starlette.background import BackgroundTask
from starlette.responses import FileResponse, Response

from relwarehouse.errors import RelwarehouseError
from relwarehouse.row_text import write_csv
from relwarehouse.spreadsheet import Workbook
from relwarehouse.store.database import Database
from relwarehouse.store.user_queries import user_query
from relwarehouse.wording import excerpt

Rows = tuple[Sequence[str], Iterable[Sequence[Any]]]  # the columns' names, and the rows
Source = Callable[[], AbstractContextManager[Rows]]  # called only if the table is asked for

_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


def rows_source(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Source:
    return lambda: nullcontext((columns, rows))


def records_source(records: Sequence[Mapping[str, Any]]) -> Source:
    """The columns are those of the first record, so there must be one."""
    return rows_source(list(records[0]), [list(record.values()) for record in records])


def query_source(db: Database, query: str) -> Source:
    @contextmanager
    def rows() -> Iterator[Rows]:
        with user_query(db, query, None, write=False) as result:
            yield result.columns, result

    return rows


def download(file_name: str, sources: dict[str, Source]) -> Response:
    name, _, ending = file_name.rpartition(".")
    if name not in sources or ending not in _TYPES:
        raise RelwarehouseError(f"This page has no table to download as {excerpt(file_name)}.")
    folder = Path(tempfile.mkdtemp(prefix="relwarehouse-"))
    path = folder / f"rows.{ending}"
    try:
        with sources[name]() as (columns, rows):
            _write(path, name, columns, rows)
    except BaseException:
        shutil.rmtree(folder)
        raise
    return FileResponse(
        path, media_type=_TYPES[ending], filename=file_name, background=BackgroundTask(shutil.rmtree, folder)
    )


def _write(path: Path, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    if path.suffix == ".xlsx":
        with Workbook(path) as book:
            book.add(name, columns, rows)
        return
    # Excel takes a CSV file for UTF-8 only if it starts with the byte-order mark.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_csv(columns, rows, file, for_spreadsheet=True)
