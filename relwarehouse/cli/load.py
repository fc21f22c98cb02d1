"""The commands `load`, `loads`, `check` and `init`."""

from pathlib import Path
from typing import Annotated

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.rows import show_query
from relwarehouse.cli.shared import (
    Append,
    AsOf,
    Db,
    Replace,
    ReplacePeriod,
    Strict,
    new_app,
    pairs,
    remember_db,
    working,
)
from relwarehouse.errors import RelwarehouseError
from relwarehouse.wording import counted

_KINDS = (
    "production, sales, units, registrations, unit_parts, contracts, claims, claim_codes, claim_items, repairs, "
    "failure_codes, components, parts, warranties, exchange_rates, models, life_data, events, nevada, or a kind in "
    "`plugins list`."
)


def load(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A CSV, Excel or Parquet file, a folder of Parquet files, or a database URL."
        ),
    ],
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="COLUMN=FIELD", help="Load a column as this field. With no field, keep it as an attribute."
        ),
    ] = None,
    constants: Annotated[
        list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help="Give a field one value for all rows.")
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--value", metavar="FIELD:WORD=MEANING", help="Say what a word means, such as status:W4=rejected."
        ),
    ] = None,
    currency: Annotated[
        str | None,
        typer.Option(
            metavar="CODE", help="The reporting currency, such as EUR. For a file's own, use --set currency=CODE."
        ),
    ] = None,
    replace: Replace = False,
    replace_period: ReplacePeriod = False,
    append: Append = False,
    date_format: Annotated[
        list[str] | None,
        typer.Option(metavar="[FIELD=]FORMAT", help="The format of dates, such as DD/MM/YYYY, if it is ambiguous."),
    ] = None,
    decimal: Annotated[
        list[str] | None,
        typer.Option(metavar="[FIELD=]MARK", help="The decimal mark, . or , if it is ambiguous."),
    ] = None,
    precision: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[FIELD=]PERIOD",
            help="week or month, if each date stands for a whole one. A Nevada chart may also count in day, quarter or year.",
        ),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The file's encoding, such as cp1250. UTF-8, UTF-16 and cp1252 are recognised.")
    ] = None,
    quote: Annotated[
        str | None,
        typer.Option(
            metavar="STYLE",
            help="How a text file quotes its cells: double, single, backslash, or none to read them as written.",
        ),
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="The columns of a file that has no header row, such as age,status."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook, if several could be meant.")] = None,
    table: Annotated[str | None, typer.Option(help="The table or view to read from a database.")] = None,
    query: Annotated[str | None, typer.Option(metavar="SQL", help="The query to run on a database.")] = None,
    exact_ages: Annotated[
        bool,
        typer.Option("--exact-ages", help="In a Nevada chart, give a return k months after shipment the exact age k."),
    ] = False,
    last_period: Annotated[
        str | None,
        typer.Option(
            metavar="PERIOD", help="In a Nevada chart, the last period whose returns are recorded, such as 2024-06."
        ),
    ] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option("--cumulative/--no-cumulative", help="Whether the cells of a Nevada chart are running totals."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")] = False,
    strict: Strict = False,
    max_rejected: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Load nothing if more than this share of rows is bad. Default: 0.05."),
    ] = None,
    db: Db = None,
) -> None:
    """Load one source of records, creating the warehouse if need be.

    Example: relwarehouse load claims march.csv --map "Fail Dt=failure_date"
    """
    with working(context, db) as warehouse:
        report = warehouse.load(
            kind,
            source,
            map=pairs(mapping, "--map", "COLUMN=FIELD", last=True),
            constants=pairs(constants, "--set", "FIELD=VALUE"),
            values=_meanings(values),
            currency=currency,
            replace=replace,
            replace_period=replace_period,
            append=append,
            date_format=_by_field(date_format, "--date-format"),
            decimal=_by_field(decimal, "--decimal"),
            precision=_by_field(precision, "--precision"),
            encoding=encoding,
            quote=quote,
            columns=columns,
            sheet=sheet,
            table=table,
            query=query,
            exact_ages=exact_ages,
            last_period=last_period,
            cumulative=cumulative,
            dry_run=dry_run,
            strict=strict,
            max_rejected=max_rejected,
        )
    terminal.say(str(report))
    terminal.warn(report.warnings)


loads = new_app(no_args_is_help=False)


@loads.callback(invoke_without_command=True)
def list_loads(context: typer.Context, db: Db = None) -> None:
    """List the loads, or undo one.

    Example: relwarehouse loads undo 7
    """
    remember_db(context, db)
    if context.invoked_subcommand is None:
        query = """select load_id as load, kind, source, strftime(loaded_at, '%Y-%m-%d %H:%M') as "at (UTC)", mode,
            rows_read as read, rows_loaded as loaded, rows_rejected as rejected, rows_skipped as skipped,
            rows_replaced as replaced, cost_loaded as cost,
            nullif(array_to_string(list_transform(costs, lambda totals: totals.currency), ', '), '') as currency,
            case when undone_at is not null then 'undone' end as state
            from loads order by load_id"""
        with working(context, db, with_progress=False) as warehouse:
            show_query(warehouse, query)


@loads.command()
def undo(
    context: typer.Context,
    load_id: Annotated[int, typer.Argument(metavar="LOAD", help="The load's number in `relwarehouse loads`.")],
    db: Db = None,
) -> None:
    """Take a load's rows out, and bring back those that it replaced."""
    with working(context, db) as warehouse:
        outcome = warehouse.undo(load_id)
    terminal.say(outcome)


def check(
    context: typer.Context,
    as_of: AsOf = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if anything is found.")] = False,
    db: Db = None,
) -> None:
    """Look for mistakes in the loaded records.

    Example: relwarehouse check --strict
    """
    with working(context, db) as warehouse:
        problems = warehouse.problems(as_of)
    for problem in problems:
        examples = "" if problem.examples in problem.advice else f"  Such as: {problem.examples}\n"
        terminal.say(f"{problem.check.capitalize()}: {problem.count:,}\n{examples}  {problem.advice}\n")
    terminal.say(f"{counted(len(problems), 'check')} found something." if problems else "No problems found.")
    raise typer.Exit(1 if strict and problems else 0)


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder that holds the exports.")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite an existing relwarehouse.toml.")] = False,
) -> None:
    """Draft a folder's relwarehouse.toml from its exports.

    Example: relwarehouse init exports
    """
    with working(context, None) as warehouse:
        path = warehouse.init(folder, force=force)
    text = path.read_text(encoding="utf-8")
    todo = f"Settle its {counted(count, 'line')} marked TO DO" if (count := text.count("# TO DO")) else "Check it"
    terminal.say(f"{text}\nWrote {path}. {todo}, then: relwarehouse run {folder}")


def _meanings(texts: list[str] | None) -> dict[str, dict[str, str]]:
    """Read repeated `FIELD:WORD=MEANING` options."""
    meanings: dict[str, dict[str, str]] = {}
    for field_and_word, meaning in pairs(texts, "--value", "FIELD:WORD=MEANING", last=True).items():
        field, colon, word = field_and_word.partition(":")
        if not colon:
            raise RelwarehouseError(
                f"--value {field_and_word}={meaning} names no field. Write it like --value status:W4=rejected."
            )
        meanings.setdefault(field.strip(), {})[word] = meaning
    return meanings


def _by_field(texts: list[str] | None, option: str) -> dict[str, str] | None:
    """Read repeated `[FIELD=]VALUE` options. A value without a field is for all fields, under the key `*`."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        if (earlier := found.get(name or "*", value)) != value:  # a script may override its own default in this way
            for_field = f" for {name}" if name else ""
            remedy = "Keep one." if name else f"Keep one, or name the field of each, as in {option} FIELD=VALUE."
            terminal.warn([f'{option} is given twice{for_field}, so "{value}" is used and not "{earlier}". {remedy}'])
        found[name or "*"] = value
    return found or None
