"""Parquet files and pandas frames, whose columns have types already. Rows are numbered from 1."""

import re
from collections.abc import Sequence, Set
from pathlib import Path
from typing import Any

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.sources import base
from relwarehouse.store.database import Database, quote_name

_NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?$|DOUBLE$|FLOAT$|DECIMAL\(.*\)$")


def _stage_typed(db: Database, relation: str, headers: Sequence[str]) -> base.Staged:
    cells, exact = [], set()
    for place, (name, kind) in enumerate(db.column_types(f"from {relation}").items()):
        text = f"cast({quote_name(name)} as varchar)"
        if _NUMBER.match(kind):
            exact.add(place)
        if kind in ("DOUBLE", "FLOAT"):  # a column of whole numbers with gaps arrives as floats
            text = rf"nullif(regexp_replace({text}, '\.0$', ''), 'nan')"
        cells.append(f"{text} as c{place}")
    base.stage_query(db, f"select {', '.join(cells)} from {relation}", 1)
    return base.Staged(base.staged_digest(db, headers), usual_decimal=None, exact_columns=exact)


class ParquetSource:
    def __init__(self, db: Database, path: Path) -> None:
        self.name, self.stem = str(path), path.stem
        self._relation = f"read_parquet({base.literal_path(path)}, hive_partitioning = false)"
        try:
            self.headers: Sequence[str] = base.clean_headers(list(db.column_types(f"from {self._relation}")), self.name)
        except (duckdb.Error, UnicodeError) as error:
            raise self._damaged(error) from None

    def stage(self, db: Database, numeric: Set[int]) -> base.Staged:
        try:
            return _stage_typed(db, self._relation, self.headers)
        except duckdb.OutOfMemoryException:
            raise
        except (duckdb.Error, UnicodeError) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> RelwarehouseError:
        return RelwarehouseError(
            f"{self.name} cannot be read as Parquet. Export it again. {str(error).splitlines()[0]}"
        )


class FrameSource:
    name, stem = "the data frame", "frame"

    def __init__(self, frame: Any) -> None:
        self._frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
        self.headers: Sequence[str] = base.clean_headers([str(column) for column in self._frame.columns], self.name)

    def stage(self, db: Database, numeric: Set[int]) -> base.Staged:
        import pandas as pd

        columns = {}
        for place in range(len(self.headers)):
            column = self._frame.iloc[:, place].reset_index(drop=True)
            if isinstance(column.dtype, pd.DatetimeTZDtype):
                column = column.dt.tz_localize(None)  # the date as it was in its own zone
            elif column.dtype.kind not in "biufM" and not isinstance(column.dtype, pd.StringDtype):
                texts = (
                    None if gap else base.cell_text(v, place in numeric)
                    for v, gap in zip(column, column.isna(), strict=True)
                )
                column = pd.Series(list(texts), dtype="string")
            columns[f"c{place}"] = column
        with db.registered("given_frame", pd.DataFrame(columns)):
            return _stage_typed(db, "given_frame", self.headers)
