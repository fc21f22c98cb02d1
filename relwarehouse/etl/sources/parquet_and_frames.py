"""Reads Parquet files, folders of them, and pandas frames, whose columns already have types. Rows are numbered from 1."""

from collections.abc import Mapping, Sequence, Set
from pathlib import Path
from typing import Any

import duckdb

from relwarehouse.errors import RelwarehouseError, first_line
from relwarehouse.etl.sources import base
from relwarehouse.etl.sources.arrow_schema import duration_columns
from relwarehouse.store.database import Database, is_number_type, quote_name

# Their folders also keep the files of replaced rows, and only their logs tell which files count.
_TABLE_FORMATS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


def _stage_typed(
    db: Database, relation: str, headers: Sequence[str], number_columns: Set[int], ticks_per_second: Mapping[str, int]
) -> base.Staged:
    """Stage a relation with typed columns as text. `ticks_per_second` names the integer columns that are durations."""
    cells, typed_number_columns = [], set()
    for index, (name, sql_type) in enumerate(db.column_types(f"from {relation}").items()):
        column = quote_name(name)
        text = f"cast({column} as varchar)"
        if sql_type == "INTERVAL":
            text = _duration_text(f"epoch({column})")
        elif sql_type == "BIGINT" and name in ticks_per_second:
            text = _duration_text(f"{column} / {ticks_per_second[name]}")
        elif sql_type == "BLOB":  # Hive and Impala store texts without saying that they are texts
            text = f"coalesce(try(decode({column})), {text})"
        elif is_number_type(sql_type):
            typed_number_columns.add(index)
        if sql_type in ("DOUBLE", "FLOAT"):  # pandas turns whole numbers into floats if any of them is missing
            text = rf"nullif(regexp_replace({text}, '\.0$', ''), 'nan')"
        elif sql_type.startswith("DECIMAL") and index not in number_columns:  # such as a key from Oracle's NUMBER
            text = rf"regexp_replace({text}, '\.0*$|(\.\d*[1-9])0+$', '\1')"
        cells.append(f"{text} as c{index}")
    base.stage_query(db, f"select {', '.join(cells)} from {relation}", 1)
    digest = base.staged_digest(db, headers)
    return base.Staged(digest, default_decimal_mark=None, typed_number_columns=typed_number_columns)


def _duration_text(seconds: str) -> str:
    """SQL for a text such as "30 days 06:00:00"."""
    span = f"to_microseconds(cast(({seconds}) % 86400 * 1e6 as bigint))"
    return f"cast(trunc(({seconds}) / 86400) as bigint) || ' days ' || {span}"


def parquet_files(folder: Path) -> list[Path]:
    """The data files of a folder that Spark, Hive or the like wrote, with those in its partitions, such as year=2024."""
    files = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "_")):
            continue
        if path.is_dir() and "=" in path.name:
            files += parquet_files(path)
        elif path.is_file() and (path.suffix.lower() in (".parquet", ".parq", ".pq") or _is_unnamed_part(path)):
            files.append(path)
    return files


def _is_unnamed_part(path: Path) -> bool:
    if path.suffix:
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def table_format(folder: Path) -> str | None:
    return next((name for pattern, name in _TABLE_FORMATS.items() if any(folder.glob(pattern))), None)


class ParquetSource(base.Source):
    """A Parquet file, or a folder of them that is one table."""

    def __init__(self, db: Database, path: Path) -> None:
        self.name, self.stem = str(path), path.stem
        files = parquet_files(path) if path.is_dir() else [path]
        is_partitioned = path.is_dir() and any(file.parent != path for file in files)
        self._relation = (
            f"read_parquet([{', '.join(map(base.literal_path, files))}], union_by_name = {len(files) > 1}, "
            f"hive_partitioning = {is_partitioned}, hive_types_autocast = false)"
        )
        try:
            self.headers: Sequence[str] = base.clean_headers(list(db.column_types(f"from {self._relation}")), self.name)
            schema = db.value(
                f"select value from parquet_kv_metadata({base.literal_path(files[0])}) where key = 'ARROW:schema'"
            )
            self._ticks_per_second = duration_columns(schema) if schema else {}
        except (duckdb.Error, ValueError) as error:
            raise self._unreadable_error(error) from None

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        try:
            return _stage_typed(db, self._relation, self.headers, number_columns, self._ticks_per_second)
        except duckdb.OutOfMemoryException:
            raise
        except (duckdb.Error, UnicodeError) as error:
            raise self._unreadable_error(error) from None

    def _unreadable_error(self, error: Exception) -> RelwarehouseError:
        return RelwarehouseError(f"{self.name} cannot be read as Parquet. Export it again. {first_line(error)}")


class FrameSource(base.Source):
    name, stem = "the data frame", "frame"

    def __init__(self, frame: Any) -> None:
        # A named index holds data, such as the claim ids, so it becomes a column.
        self._frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
        self.headers: Sequence[str] = base.clean_headers([str(column) for column in self._frame.columns], self.name)

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        import pandas as pd

        columns = {}
        for index in range(len(self.headers)):
            column = self._frame.iloc[:, index].reset_index(drop=True)
            if isinstance(column.dtype, pd.DatetimeTZDtype):
                column = column.dt.tz_localize(None)  # keeps the local date of the column's time zone
            elif column.dtype.kind not in "biufMm" and not isinstance(column.dtype, pd.StringDtype):
                # The column is not of flags, numbers, dates or text alone, so its values are converted one by one.
                texts = (
                    None if is_missing else base.cell_text(value, index in number_columns)
                    for value, is_missing in zip(column, column.isna(), strict=True)
                )
                column = pd.Series(list(texts), dtype="string")
            columns[f"c{index}"] = column
        with db.registered("given_frame", pd.DataFrame(columns)):
            return _stage_typed(db, "given_frame", self.headers, number_columns, {})
