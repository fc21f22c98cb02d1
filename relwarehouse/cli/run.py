"""The commands `run`, `demo` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relwarehouse.bundled import bundled
from relwarehouse.cli import terminal
from relwarehouse.cli.shared import Append, AsOf, Db, Replace, ReplacePeriod, Strict, working
from relwarehouse.errors import RelwarehouseError
from relwarehouse.wording import first_warnings, listed, suggestion

if TYPE_CHECKING:
    from relwarehouse.outcomes import RunSummary

_REPORT_HELP = "The report: an .html or .xlsx file."


def run(
    context: typer.Context,
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="The folder of exports. Without it, the loaded records are analyzed."),
    ] = None,
    as_of: AsOf = None,
    report: Annotated[Path, typer.Option(metavar="FILE", help=_REPORT_HELP)] = Path("report.html"),
    confidence: Annotated[float | None, typer.Option(help="Two-sided confidence of all bounds. Default: 0.95.")] = None,
    replace: Replace = False,
    replace_period: ReplacePeriod = False,
    append: Append = False,
    strict: Strict = False,
    db: Db = None,
) -> None:
    """Load a folder of records, analyze them and write the report.

    Example: relwarehouse run exports --as-of 2025-03-31
    """
    with working(context, db) as warehouse:
        result = warehouse.run(
            folder,
            as_of=as_of,
            report=report,
            confidence=confidence,
            replace=replace,
            replace_period=replace_period,
            append=append,
            strict=strict,
        )
    for load in result.loads:
        terminal.tell(str(load))
    terminal.tell("")
    _show(result, warehouse.path)


def demo(
    context: typer.Context,
    case: Annotated[
        str,
        typer.Argument(
            metavar="[CASE]", help="simulated-fleet, air-conditioners, compressors, electronics, textbook or tractors."
        ),
    ] = "simulated-fleet",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"{_REPORT_HELP} Default: demo-CASE.html.")
    ] = None,
    db: Annotated[
        Path | None, typer.Option("--db", metavar="FILE", help="The warehouse. Default: demo-CASE.duckdb.")
    ] = None,
) -> None:
    """Run a bundled example, with a warehouse and a report of its own.

    Example: relwarehouse demo air-conditioners
    """
    cases = {folder.name: folder for folder in sorted(bundled("seeds").iterdir()) if folder.is_dir()}
    if case not in cases:
        raise RelwarehouseError(
            f"There is no example called {case}.{suggestion(case, cases)} Use {listed(cases, 20, 'or')}."
        )
    # $RELWAREHOUSE_DB is ignored, so that an example never lands among real records.
    with working(context, db or context.meta.get("db") or Path(f"demo-{case}.duckdb")) as warehouse:
        result = warehouse.run(cases[case], report=report or f"demo-{case}.html")
    _show(result, warehouse.path)
    terminal.say(f"Next: relwarehouse schema --db {warehouse.path}")


def _show(result: "RunSummary", warehouse: Path) -> None:
    terminal.say(f"{result.title}\n{result.summary}\n")
    terminal.warn(first_warnings(result.warnings, "the report"))
    terminal.say(f"Report: {result.report}\nWarehouse: {warehouse}")


def report(
    context: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=_REPORT_HELP)] = Path("report.html"),
    title: Annotated[str | None, typer.Option(help="The report's heading. Default: the warehouse's name.")] = None,
    db: Db = None,
) -> None:
    """Write the latest results as HTML or Excel.

    Example: relwarehouse report --output march.xlsx
    """
    with working(context, db) as warehouse:
        written = warehouse.report(output, title=title)
    terminal.say(f"Report: {written}")
