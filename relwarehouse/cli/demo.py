"""The command `demo`."""

import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relwarehouse.bundled import bundled
from relwarehouse.cli import terminal
from relwarehouse.cli.run import REPORT_HELP, show_run, show_warnings_and_files
from relwarehouse.cli.shared import Correct, working
from relwarehouse.cli.study import show_study
from relwarehouse.errors import RelwarehouseError
from relwarehouse.wording import listed, money, suggestion

if TYPE_CHECKING:
    from relwarehouse.simulation.company import Truth

_COMPANY = "company"
_COMPANY_FOLDER = Path("demo-company")
_COMPANY_UNITS = 15_000


def demo(
    context: typer.Context,
    case: Annotated[
        str,
        typer.Argument(
            metavar="[CASE]",
            help="company, simulated-fleet, air-conditioners, compressors, electronics, textbook or tractors.",
        ),
    ] = _COMPANY,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help=f"{REPORT_HELP} Default: demo-CASE.html.")] = None,
    db: Annotated[
        Path | None, typer.Option("--db", metavar="FILE", help="The warehouse. Default: demo-CASE.duckdb.")
    ] = None,
    correct: Correct = None,
) -> None:
    """Run an example, with a warehouse and a report of its own.

    The example company is simulated, and its exports are written to the folder demo-company. The examples from
    published studies set each published figure beside ours, and say why they differ.

    Example: relwarehouse demo air-conditioners
    """
    seeds = {folder.name: folder for folder in sorted(bundled("seeds").iterdir()) if folder.is_dir()}
    cases = [_COMPANY, *seeds]
    if case not in cases:
        raise RelwarehouseError(
            f"There is no example called {case}.{suggestion(case, cases)} Use {listed(cases, 20, 'or')}."
        )
    # $RELWAREHOUSE_DB is ignored, so that an example never lands among real records.
    db = db or context.meta.get("db") or Path(f"demo-{case}.duckdb")
    report = report or Path(f"demo-{case}.html")
    if case == _COMPANY:
        _run_company(context, db, report, correct)
        return
    with working(context, db) as warehouse:
        result = warehouse.run(seeds[case], report=report, correct=correct)
    if "published" in result.analyses:
        terminal.say(f"{result.title}\n")
        show_study(warehouse)
        show_warnings_and_files(result, warehouse.path)
    else:
        show_run(result, warehouse.path)
    terminal.say(f"Next: relwarehouse schema --db {warehouse.path}")


def _run_company(context: typer.Context, db: Path, report: Path, correct: list[str] | None) -> None:
    with terminal.progress() as show:
        show("Simulating a company")
        truths = _write_company_exports()
    first_month, next_month = (_COMPANY_FOLDER / month for month in truths)
    with working(context, db) as warehouse:
        result = warehouse.run(first_month, report=report, correct=correct)
        ((as_of, reserve),) = warehouse.sql("select as_of, reserve from summary.company").itertuples(index=False)
    show_run(result, warehouse.path)
    true_reserve = truths[f"{as_of:%Y-%m}"].reserve
    estimate = "missing" if math.isnan(reserve) else money(reserve, "EUR")
    terminal.say(
        f"Exports: {first_month} and {next_month}\n\n"
        f"These records are simulated, so the true reserve is known: it is {money(true_reserve, 'EUR')}, "
        f"and the estimate is {estimate}.\n"
        f"Next month: relwarehouse run {next_month} --db {warehouse.path} --report {report}"
        + "".join(f" --correct {name}" for name in correct or ())
    )


def _write_company_exports() -> dict[str, "Truth"]:
    """Write whichever of the company's files are missing. Every run makes the same files, so none is ever replaced."""
    from relwarehouse.simulation.company import Story, write_company

    with tempfile.TemporaryDirectory() as scratch:
        truths = write_company(Path(scratch), Story(units=_COMPANY_UNITS))
        files = sorted(path for path in Path(scratch).rglob("*") if path.is_file())
        contents = {_COMPANY_FOLDER / path.relative_to(scratch): path.read_bytes() for path in files}
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise RelwarehouseError(
                f"{path} differs from the file that the demo would write there. Nothing was changed. "
                "Move that file away, or run the demo in another folder."
            )
    for path, content in contents.items():
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
    return truths
