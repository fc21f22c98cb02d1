"""Writes each view of the schema `summary` to a file, for Power BI, Excel and Tableau."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import duckdb

from relwarehouse.errors import RelwarehouseError
from relwarehouse.paths import drafted
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.user_queries import user_query
from relwarehouse.wording import listed

_FORMATS = ("parquet", "csv", "xlsx")
_VIEWS = """select view_name from duckdb_views()
where database_name = 'warehouse' and schema_name = 'summary' and regexp_full_match(view_name, '\\w+') order by all"""


class Export(NamedTuple):
    """What `Warehouse.export` wrote: the path of each view's file, and why any figure is empty or cannot be trusted."""

    files: dict[str, Path]
    warnings: list[str]


def export_summary(db: Database, folder: Path, form: str, progress: Callable[[str], None]) -> Export:
    """The earlier files are replaced only when all the new ones are written, so a dashboard never mixes two dates."""
    if form not in _FORMATS:
        raise RelwarehouseError(f"--format must be {listed(_FORMATS, joiner='or')}, not {form}.")
    files = {view: folder / f"{view}.{form}" for view in db.column(_VIEWS)}
    _refuse_records_folder(folder, files, form)
    progress("Adding up the totals")
    company = db.records("from summary.company")[0]
    if not (company["units"] or company["claims"]):
        raise RelwarehouseError(
            "Nothing was exported, because no units or claims are loaded, and the summary is about those. To write "
            "results to a file, use `relwarehouse report --output results.xlsx`."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts:
            for view, path in files.items():
                progress(f"Writing {path.name}")
                _write_view(db, view, drafts.enter_context(drafted(path)), form)
    except duckdb.Error as error:  # a view that the user added may be broken
        raise RelwarehouseError(f"Nothing was exported, because a view of the summary failed. {error}") from None
    except OSError as error:
        raise RelwarehouseError(
            f"The export could not be written to {folder}: {error.strerror or error}. Name a folder that you can write "
            "to, close any of its files that another program has open, and export again."
        ) from None
    return Export(
        files, [] if company["status"] == "ok" else [f"The status of summary.company is: {company['status']}"]
    )


def _refuse_records_folder(folder: Path, files: dict[str, Path], form: str) -> None:
    """The user's own records often have the names of our files, such as claims.csv."""
    existing = [path.name for path in files.values() if path.exists()]
    if (folder / "relwarehouse.toml").exists():
        reason = "has a relwarehouse.toml, so the next `run` would load the exported files as records"
    elif existing and f"company.{form}" not in existing:
        reason = f"has {listed(existing)}, but no company.{form}, so it does not hold an earlier export"
    else:
        return
    raise RelwarehouseError(f"Nothing was exported. The folder {folder} {reason}. Name a folder for the export alone.")


def _write_view(db: Database, view: str, path: Path, form: str) -> None:
    select = f"from summary.{quote_name(view)} order by all"
    if form == "csv":
        written = db.scratch / "export.csv"  # SQL may write only there
        db.run(f"copy ({select}) to {quote_text(str(written))} (format csv)")
        shutil.copyfile(written, path)
        return
    with user_query(db, select, None, write=False) as result:
        if form == "parquet":
            result.write_parquet(path)
        else:
            from relwarehouse.spreadsheet import Workbook

            with Workbook(path) as book:
                book.add(view, result.columns, result)
