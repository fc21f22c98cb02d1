"""The commands `run` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import (
    NO_STORE_HELP,
    WHERE_HELP,
    Append,
    AsOf,
    Correct,
    Currency,
    Db,
    Replace,
    ReplacePeriod,
    Strict,
    working,
)
from relwarehouse.wording import first_warnings

if TYPE_CHECKING:
    from relwarehouse.outcomes import RunSummary

REPORT_HELP = "The report: an .html or .xlsx file."


def run(
    context: typer.Context,
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="The folder of exports. Without it, the loaded records are analyzed."),
    ] = None,
    as_of: AsOf = None,
    report: Annotated[Path, typer.Option(metavar="FILE", help=REPORT_HELP)] = Path("report.html"),
    confidence: Annotated[float | None, typer.Option(help="Two-sided confidence of all bounds. Default: 0.95.")] = None,
    currency: Currency = None,
    replace: Replace = False,
    replace_period: ReplacePeriod = False,
    append: Append = False,
    strict: Strict = False,
    allow_outside: Annotated[
        bool,
        typer.Option(
            "--allow-outside", help="Also read files outside the folder that its relwarehouse.toml or its links name."
        ),
    ] = False,
    correct: Correct = None,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Run the analyzers even if nothing has changed since the last run.")
    ] = False,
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
            currency=currency,
            replace=replace,
            replace_period=replace_period,
            append=append,
            strict=strict,
            allow_outside=allow_outside,
            correct=correct,
            rerun=rerun,
        )
    for load in result.loads:
        terminal.tell(str(load))
    if result.is_unchanged:
        terminal.tell("Nothing has changed since the last run, so its results stand. Use --rerun to analyze again.")
    terminal.tell("")
    show_run(result, warehouse.path)


def show_run(result: "RunSummary", warehouse: Path) -> None:
    terminal.say(f"{result.title}\n{result.summary}\n")
    show_warnings_and_files(result, warehouse)


def show_warnings_and_files(result: "RunSummary", warehouse: Path) -> None:
    terminal.warn(first_warnings(result.warnings, "the report"))
    terminal.say(f"Report: {result.report}\nWarehouse: {warehouse}")


def report(
    context: typer.Context,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=REPORT_HELP)] = Path("report.html"),
    title: Annotated[str | None, typer.Option(help="The report's heading. Default: the warehouse's name.")] = None,
    where: Annotated[str | None, typer.Option(metavar="CONDITION", help=WHERE_HELP)] = None,
    as_of: AsOf = None,
    no_store: Annotated[bool, typer.Option("--no-store", help=NO_STORE_HELP)] = False,
    db: Db = None,
) -> None:
    """Write the latest results as HTML or Excel. With --where or --as-of, analyze those units or that date afresh.

    Example: relwarehouse report --output march.xlsx
    """
    with working(context, db) as warehouse:
        written = warehouse.report(output, title=title, where=where, as_of=as_of, store=not no_store)
    terminal.say(f"Report: {written}")
