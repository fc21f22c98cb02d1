"""The command `demo`."""

from pathlib import Path
from typing import Annotated

import typer

from relwarehouse.bundled import bundled
from relwarehouse.cli import terminal
from relwarehouse.cli.run import REPORT_HELP, show_run
from relwarehouse.cli.shared import working
from relwarehouse.errors import RelwarehouseError
from relwarehouse.wording import listed, suggestion


def demo(
    context: typer.Context,
    case: Annotated[
        str,
        typer.Argument(
            metavar="[CASE]", help="simulated-fleet, air-conditioners, compressors, electronics, textbook or tractors."
        ),
    ] = "simulated-fleet",
    report: Annotated[Path | None, typer.Option(metavar="FILE", help=f"{REPORT_HELP} Default: demo-CASE.html.")] = None,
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
    show_run(result, warehouse.path)
    terminal.say(f"Next: relwarehouse schema --db {warehouse.path}")
