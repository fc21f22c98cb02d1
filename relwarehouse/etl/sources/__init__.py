"""Readers for the places that records come from."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.mapping import HeaderScore
from relwarehouse.etl.options import LoadOptions
from relwarehouse.etl.sources.base import Source
from relwarehouse.etl.sources.text import TextSource
from relwarehouse.wording import suggestion

FILE_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz")


@contextmanager
def open_source(source: object, options: LoadOptions, score: HeaderScore) -> Iterator[Source]:
    with tempfile.TemporaryDirectory(prefix="relwarehouse-") as folder:
        yield TextSource(_existing_file(Path(str(source))), options.encoding, score, Path(folder))


def _existing_file(path: Path) -> Path:
    if path.is_dir():
        raise RelwarehouseError(f"{path} is a folder. Name a file in it, or load them all with `relwarehouse run`.")
    if not path.exists():
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        raise RelwarehouseError(
            f"The file {path} does not exist.{suggestion(path.name, beside)} Check its name and folder."
        )
    return path
