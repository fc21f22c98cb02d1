"""Readers for text files, workbooks, Parquet files, data frames and databases.

A file's format is recognised by its content, not by its name.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from relwarehouse.errors import RelwarehouseError, is_address
from relwarehouse.etl.mapping import HeaderScorer
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources.base import Source
from relwarehouse.etl.sources.parquet_and_frames import FrameSource, ParquetSource, parquet_files, table_format
from relwarehouse.etl.sources.sheets import SheetSource
from relwarehouse.etl.sources.text import TextSource
from relwarehouse.paths import with_home
from relwarehouse.store.database import Database
from relwarehouse.wording import suggestion

# The files of a folder that may hold records.
FILE_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"),
)
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and the older xls


def is_url(origin: object) -> bool:
    return isinstance(origin, str) and bool(re.match(r"[A-Za-z][\w+]+://", origin))


def refuse_address(name: str, path: Path) -> None:
    """Refuse a missing file whose name looks like a connection string, without showing that name."""
    if is_address(name) and not os.path.exists(path):
        raise RelwarehouseError(
            "The source is no file, and looks like a database's address, which is not shown here because it may hold a "
            "password. Write a database as a URL: dialect://user:password@host:port/name."
        )


def is_workbook(path: Path) -> bool:
    return not path.is_dir() and _first_bytes(path).startswith(_WORKBOOK_SIGNATURES)


@contextmanager
def open_source(
    db: Database, origin: object, kind_name: str, options: LoadOptions, score: HeaderScorer
) -> Iterator[Source]:
    """Open a file, a database URL or a data frame. `score` finds the header row, and `kind_name` helps to pick a sheet."""
    with tempfile.TemporaryDirectory(dir=db.scratch) as folder:
        scratch = Path(folder)
        if is_url(origin):
            from relwarehouse.etl.sources.databases import open_database  # SQLAlchemy is slow to import

            _refuse_given_columns(options)
            with open_database(str(origin), options, scratch) as source:
                yield source
            return
        if isinstance(origin, str):
            refuse_address(origin, with_home(origin))
        if options.table or options.query:
            raise RelwarehouseError("--table and --query are for a database URL, such as sqlite:///claims.db.")
        if isinstance(origin, str | os.PathLike):
            yield _open_file(db, with_home(origin), kind_name, options, score, scratch)
        elif hasattr(origin, "iloc") and hasattr(origin, "columns"):
            _refuse_given_columns(options)
            yield FrameSource(origin)
        else:
            raise RelwarehouseError(
                f"A source is a file name, a database URL or a pandas frame, not {type(origin).__name__}."
            )


def _open_file(
    db: Database, path: Path, kind_name: str, options: LoadOptions, score: HeaderScorer, scratch: Path
) -> Source:
    _require_source(path)
    if is_workbook(path):
        return SheetSource(path, options, kind_name, score, scratch)
    if options.sheet:
        raise RelwarehouseError(f"{path} is not a workbook, so it has no sheets. Leave out --sheet.")
    if path.is_dir() or (start := _first_bytes(path)).startswith(b"PAR1"):
        _refuse_given_columns(options)
        return ParquetSource(db, path)
    if start.startswith(b"SQLite format 3"):
        raise RelwarehouseError(f"{path} is a SQLite database. Load it as sqlite:///{path} --table NAME.")
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(html|table|\?xml|!doctype)", start):
        raise RelwarehouseError(
            f"{path} holds a web page or XML, which cannot be loaded. Open it in Excel and save it as xlsx or CSV."
        )
    return TextSource(path, options, score, scratch)


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(64)
    except OSError as error:
        raise RelwarehouseError(
            f"{path} cannot be read: {error.strerror}. Close any program that has it open, or check its permissions."
        ) from None


def _refuse_given_columns(options: LoadOptions) -> None:
    if options.columns:
        raise RelwarehouseError("--columns is for a text file or sheet without a header row. Use --map instead.")


def _require_source(path: Path) -> None:
    if os.path.isdir(path):
        if name := table_format(path):
            raise RelwarehouseError(
                f"{path} is a {name} table, whose files also hold rows that were replaced or deleted. Export its "
                "current rows as plain Parquet."
            )
        if not parquet_files(path):
            raise RelwarehouseError(
                f"{path} is a folder with no Parquet files. Name a file in it, or load all its files with `relwarehouse run`."
            )
        return
    if not os.path.exists(path):
        neighbours = [entry.name for entry in path.parent.iterdir()] if os.path.isdir(path.parent) else []
        raise RelwarehouseError(
            f"The file {path} does not exist.{suggestion(path.name, neighbours)} Check its name and folder."
        )
    if not path.is_file():
        raise RelwarehouseError(f"{path} is a pipe or a device, which cannot be read twice. Save it to a file first.")
