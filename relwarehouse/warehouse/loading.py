"""The methods of `Warehouse` that bring records in, and take them out again."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relwarehouse.errors import RelwarehouseError
from relwarehouse.paths import with_home
from relwarehouse.store.confinement import files_of_sources
from relwarehouse.store.currency import save_currency
from relwarehouse.store.database import utc_now
from relwarehouse.store.schema import records_changed
from relwarehouse.store.spark_counts import LOAD_KIND
from relwarehouse.warehouse.base import WarehouseBase
from relwarehouse.wording import attribute_name, counted

if TYPE_CHECKING:
    import pandas as pd

    from relwarehouse.etl.load.load_report import LoadReport
    from relwarehouse.etl.options import Mode


class Loading(WarehouseBase):
    def load(
        self,
        kind: str,
        source: str | os.PathLike[str] | pd.DataFrame,
        *,
        map: Mapping[str, str] | None = None,
        constants: Mapping[str, object] | None = None,
        values: Mapping[str, Mapping[str, str]] | None = None,
        currency: str | None = None,
        replace: bool = False,
        replace_period: bool = False,
        append: bool = False,
        date_format: str | Mapping[str, str] | None = None,
        decimal: str | Mapping[str, str] | None = None,
        precision: str | Mapping[str, str] | None = None,
        encoding: str | None = None,
        quote: str | None = None,
        columns: str | Sequence[str] | None = None,
        sheet: str | None = None,
        table: str | None = None,
        query: str | None = None,
        exact_ages: bool = False,
        last_period: str | int | date | None = None,
        cumulative: bool | None = None,
        dry_run: bool = False,
        strict: bool = False,
        max_rejected: float | None = None,
    ) -> LoadReport:
        """Load a file, a frame or a database's `table` or `query`, creating the warehouse if need be.

        The options are those of `relwarehouse load`. `map` gives the field for each column's header, and `constants`
        is the command's `--set`. `values` gives the meaning of a company's own words, as `{"status": {"W4": "rejected"}}`.
        """
        from relwarehouse.etl.folder.config import saved_currency, saved_options
        from relwarehouse.etl.kinds import named_kind
        from relwarehouse.etl.load import loader
        from relwarehouse.etl.options import LoadOptions, column_names
        from relwarehouse.etl.sources import is_url

        declared = named_kind(kind, lambda: self._registry.kinds)
        options = LoadOptions(
            map=map or {},
            constants={**(constants or {}), **({"ages": "exact"} if exact_ages else {})},
            values=values or {},
            date_format=date_format,
            decimal=decimal,
            precision=precision,
            encoding=encoding,
            quote=quote,
            columns=column_names(columns),
            sheet=sheet,
            table=table,
            query=query,
            last_period=None if last_period is None else str(last_period),
            cumulative=cumulative,
            mode=load_mode(replace, replace_period, append),
            max_rejected=0 if strict else max_rejected,
        )
        if exact_ages and declared.name != "nevada":
            raise RelwarehouseError("--exact-ages is for Nevada charts.")
        saved = None
        if isinstance(source, str | os.PathLike) and not is_url(source):
            path = with_home(source)
            saved, currency = saved_options(path, declared, options), currency or saved_currency(path)
        options = saved or options
        self._progress(f"Loading {declared.name}")
        with (
            self._open("try" if dry_run else "create", files_of_sources([source])) as db,
            db.transaction(keep=not dry_run),
        ):
            save_currency(db, currency)
            report = (loader.dry_run if dry_run else loader.load)(db, declared, source, options)
            if report.changed:
                records_changed(db)
        if saved:
            report.notes.append("options are taken from the relwarehouse.toml beside the file")
        return report

    def count(
        self, spark: Any, tables: Mapping[str, str], *, as_of: date | str | None = None, by: str | None = None
    ) -> str:
        """Run the censoring rules on Spark (a URL or a session), store the counts, and say what was counted.

        `tables` maps kinds to catalogue tables or Parquet paths. Models, warranties and codes default to the warehouse's.
        """
        from relwarehouse.counting.overview import DataOverview
        from relwarehouse.counting.selection import parse_as_of
        from relwarehouse.report.parts.findings import summarise
        from relwarehouse.spark.count import count_on_spark

        if by and (not isinstance(by, str) or "," in by):
            raise RelwarehouseError("Counts from Spark can be split by only one attribute. Name it as one text.")
        day, names = parse_as_of(as_of), {kind: str(table) for kind, table in tables.items()}
        with self._open("create") as db:
            models = count_on_spark(db, spark, names, day, by and attribute_name(by), self._progress)
        return summarise(DataOverview(models, []), []).headline

    def undo(self, load_id: int) -> str:
        """Leave the records as if that load had never been made, and say what changed. Its rows are kept in `history`."""
        from relwarehouse.etl.kinds import KINDS, named_kind
        from relwarehouse.etl.load.history import undo_load
        from relwarehouse.etl.load.unit_failures import load_made_of

        with self._open("write") as db:
            found = db.rows("select kind, source from loads where load_id = ? and undone_at is null", [int(load_id)])
            if not found:
                raise RelwarehouseError(
                    f"Load {load_id} does not exist, or is undone already. See `relwarehouse loads`."
                )
            kind, source = found[0]
            if kind == LOAD_KIND:
                db.run("update loads set undone_at = ? where load_id = ?", [utc_now(), int(load_id)])
                return f"Undid load {load_id}: its counts from {source} are no longer used."
            with db.transaction():
                removed, restored = undo_load(db, named_kind(kind, lambda: self._registry.kinds), int(load_id))
                if failures := load_made_of(db, int(load_id)):
                    undo_load(db, KINDS["claims"], failures)
            records_changed(db)
        return (
            f"Undid load {load_id} ({source}): removed {counted(removed, 'row')} from {kind}, "
            f"and restored {counted(restored, 'earlier row')}."
            + (f" Its failures, load {failures}, are undone with it." if failures else "")
        )

    def init(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Draft the folder's relwarehouse.toml from its exports. The warehouse is not touched."""
        from relwarehouse.etl.folder.config import SETTINGS_FILE
        from relwarehouse.etl.folder.draft_config import draft_settings

        path = Path(folder, SETTINGS_FILE)
        if path.is_symlink():
            raise RelwarehouseError(f"{path} is a link, so writing to it would change another file. Remove the link.")
        if path.exists() and not force:
            raise RelwarehouseError(f"{path} exists already. Add --force to draft it anew.")
        path.write_text(draft_settings(Path(folder), self._registry.kinds, self._progress), encoding="utf-8")
        return path


def load_mode(replace: bool, replace_period: bool, append: bool) -> Mode:
    if replace + replace_period + append > 1:
        raise RelwarehouseError("Choose one of --replace, --replace-period and --append.")
    if replace:
        return "replace"
    if replace_period:
        return "replace_period"
    return "append" if append else "update"
