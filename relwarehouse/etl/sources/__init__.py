"""Readers for the places that records come from. A file is told by its content, not its name."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.mapping import HeaderScore
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources.base import Source
from relwarehouse.etl.sources.parquet_and_frames import FrameSource, ParquetSource
from relwarehouse.etl.sources.sheets import SheetSource
from relwarehouse.etl.sources.text import TextSource
from relwarehouse.store.database import Database
from relwarehouse.wording import suggestion

FILE_ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".csv.gz",
    ".tsv.gz",
    ".txt.gz",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".parquet",
)


def is_url(origin: object) -> bool:
    return isinstance(origin, str) and bool(re.match(r"[A-Za-z][\w+]+://", origin))


def is_workbook(path: Path) -> bool:
    return _opening(path).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextmanager
def open_source(db: Database, origin: object, kind: str, options: LoadOptions, score: HeaderScore) -> Iterator[Source]:
    with tempfile.TemporaryDirectory(prefix="relwarehouse-") as folder:
        scratch = Path(folder)
        if is_url(origin):
            from relwarehouse.etl.sources.databases import open_database

            with open_database(str(origin), options, scratch) as source:
                yield source
        elif options.table or options.query:
            raise RelwarehouseError("--table and --query are for a database URL, such as sqlite:///claims.db.")
        elif isinstance(origin, str | os.PathLike):
            yield _open_file(db, _existing_file(Path(origin).expanduser()), kind, options, score, scratch)
        elif hasattr(origin, "iloc") and hasattr(origin, "columns"):
            yield FrameSource(origin)
        else:
            raise RelwarehouseError(
                f"A source is a file name, a database URL or a pandas frame, not {type(origin).__name__}."
            )


def _open_file(db: Database, path: Path, kind: str, options: LoadOptions, score: HeaderScore, scratch: Path) -> Source:
    if is_workbook(path):
        return SheetSource(path, options.sheet, kind, score, scratch)
    opening = _opening(path)
    if options.sheet:
        raise RelwarehouseError(f"{path} is not a workbook, so it has no sheets. Leave out --sheet.")
    if opening.startswith(b"PAR1"):
        return ParquetSource(db, path)
    if opening.startswith(b"SQLite format 3"):
        raise RelwarehouseError(f"{path} is a SQLite database. Load it as sqlite:///{path} --table NAME.")
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(html|table|\?xml|!doctype)", opening):
        raise RelwarehouseError(
            f"{path} is a web page or XML, whatever its name. Open it in Excel and save it as xlsx or CSV."
        )
    return TextSource(path, options.encoding, score, scratch)


def _opening(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(64)
    except OSError as error:
        raise RelwarehouseError(
            f"{path} cannot be read: {error.strerror}. Close it elsewhere, or check its permissions."
        ) from None


def _existing_file(path: Path) -> Path:
    if path.is_dir():
        raise RelwarehouseError(f"{path} is a folder. Name a file in it, or load them all with `relwarehouse run`.")
    if not path.exists():
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        raise RelwarehouseError(
            f"The file {path} does not exist.{suggestion(path.name, beside)} Check its name and folder."
        )
    if not path.is_file():
        raise RelwarehouseError(f"{path} is a pipe or a device, which cannot be read twice. Save it to a file first.")
    return path
