"""Writes the report as HTML or Excel, according to its file name. A failed write leaves any earlier report intact."""

from pathlib import Path

from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.errors import RelwarehouseError
from relwarehouse.paths import drafted
from relwarehouse.report.parts.content import read_content
from relwarehouse.report.parts.sections import SliceResults
from relwarehouse.store.summary import CompanyTotals


def check_target(path: Path) -> None:
    """Refuse a path at which no report can be written."""
    if path.suffix.lower() not in (".html", ".htm", ".xlsx") or path.is_dir():
        raise RelwarehouseError(f"The report {path} must be a file that ends in .html or .xlsx.")
    if not path.parent.is_dir():
        raise RelwarehouseError(f"The folder {path.parent} does not exist, so the report cannot be written in it.")


def write_report(
    snapshot: Snapshot, path: Path, title: str, totals: CompanyTotals | None, of_slice: SliceResults | None = None
) -> None:
    check_target(path)
    if path.suffix.lower() == ".xlsx":
        from relwarehouse.report.workbook import write_workbook as write
    else:
        from relwarehouse.report.page import write_page as write
    content = read_content(snapshot, title, totals, of_slice)
    try:
        with drafted(path) as draft:
            write(content, draft)
    except OSError as error:
        stored = "" if of_slice else " The results are stored in the warehouse."
        raise RelwarehouseError(
            f"The report {path} could not be written: {error.strerror or error}.{stored} Close the file if another "
            f"program has it open, then run `relwarehouse report{' --where ...' if of_slice else ''}`."
        ) from None
