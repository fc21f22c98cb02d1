"""What the names of a folder's files say: their kind, their date, and so the order in which to load them."""

import re
from collections.abc import Mapping
from pathlib import Path

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.cells.base import UnsettledError
from relwarehouse.etl.cells.dates import month_number, read_dates
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.etl.sources import FILE_ENDINGS


def data_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        problem = "is a file; load it with `relwarehouse load KIND FILE`" if folder.exists() else "does not exist"
        raise RelwarehouseError(f"The folder {folder} {problem}.")
    paths = [path for path in folder.iterdir() if path.name.lower().endswith(FILE_ENDINGS) and path.is_file()]
    return in_load_order([path for path in paths if not path.name.startswith((".", "~$"))])


def in_load_order(paths: list[Path]) -> list[Path]:
    """By the date in each name, else with claims_2 before claims_10, as later files replace earlier ones."""
    stamps = {path: found for path in paths if (found := name_stamp(path.name))}
    texts = {path: found[0].replace("_", "-") for path, found in stamps.items()}
    try:
        days = read_dates(dict.fromkeys(texts.values(), 0), None, None, None).values
    except UnsettledError:
        days = {}

    def key(path: Path) -> str:
        name = path.name.replace(stamps[path][0], days[texts[path]]) if texts.get(path) in days else path.name
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(path.with_name(name)).lower())

    return sorted(paths, key=key)


def name_stamp(name: str) -> re.Match[str] | None:
    """The part of a file's name that is its date, such as 2024-03, 03_2024 or March 2024."""
    named = (found for found in re.finditer(r"([^\W\d_]+)[-_ .]?(19|20)\d\d(?!\d)", name) if month_number(found[1]))
    return next(named, None) or re.search(r"(?<!\d)(\d\d?[-_.]){0,2}(19|20)\d\d([-_.]?\d\d){0,2}(?!\d)", name)


def named_kind(path: Path, kinds: Mapping[str, Kind]) -> Kind | None:
    """The kind of claims.csv or claims_2024-03.csv, but not of a stray copy such as claims_old.csv."""
    stem = Path(path.name.lower().removesuffix(".gz")).stem
    stem = stem.replace(stamp[0], "0") if (stamp := name_stamp(stem)) else stem
    found = re.fullmatch(r"([a-z_]*?[a-z])([_.]?\d[\d_.qw]*)?", re.sub(r"[-_ ]+", "_", stem))
    return kinds.get(found[1]) if found else None
