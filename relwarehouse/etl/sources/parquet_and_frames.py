"""Reads Parquet files and pandas frames, whose columns already have types. Rows are numbered from 1."""

from collections.abc import Sequence, Set
from pathlib import Path
from typing import Any

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.sources import base
from relwarehouse.store.database import Database, is_number_type, quote_name


def _stage_typed(db: Database, relation: str, headers: Sequence[str]) -> base.Staged:
    """Stage a relation with typed columns by casting each of them to text."""
    cells, number_columns = [], set()
    for index, (name, sql_type) in enumerate(db.column_types(f"from {relation}").items()):
        text = f"cast({quote_name(name)} as varchar)"
        if is_number_type(sql_type):
            number_columns.add(index)
        if sql_type in ("DOUBLE", "FLOAT"):  # pandas turns whole numbers into floats if any of them is missing
            text = rf"nullif(regexp_replace({text}, '\.0$', ''), 'nan')"
        cells.append(f"{text} as c{index}")
    base.stage_query(db, f"select {', '.join(cells)} from {relation}", 1)
    return base.Staged(base.staged_digest(db, headers), default_decimal_mark=None, typed_number_columns=number_columns)


class ParquetSource:
    def __init__(self, db: Database, path: Path) -> None:
        self.name, self.stem = str(path), path.stem
        self._relation = f"read_parquet({base.literal_path(path)}, hive_partitioning = false)"
        try:
            self.headers: Sequence[str] = base.clean_headers(list(db.column_types(f"from {self._relation}")), self.name)
        except (duckdb.Error, UnicodeError) as error:
            raise self._unreadable_error(error) from None

    def stage(self, db: Database, number_columns: Set[int]) -> base.Staged:
        try:
            return _stage_typed(db, self._relation, self.headers)
        except duckdb.OutOfMemoryException:
            raise
        except (duckdb.Error, UnicodeError) as error:
            raise self._unreadable_error(error) from None

    def _unreadable_error(self, error: Exception) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name} cannot be read as Parquet. Export it again. {str(error).splitlines()[0]}"
        )


class FrameSource:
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
            elif column.dtype.kind not in "biufM" and not isinstance(column.dtype, pd.StringDtype):
                # The column is not of flags, numbers, dates or text alone, so its values are converted one by one.
                texts = (
                    None if is_missing else base.cell_text(value, index in number_columns)
                    for value, is_missing in zip(column, column.isna(), strict=True)
                )
                column = pd.Series(list(texts), dtype="string")
            columns[f"c{index}"] = column
        with db.registered("given_frame", pd.DataFrame(columns)):
            return _stage_typed(db, "given_frame", self.headers)
