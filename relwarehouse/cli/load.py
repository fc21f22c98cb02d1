"""`load`."""

from typing import Annotated

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import Append, Db, Replace, ReplacePeriod, Strict, working
from relwarehouse.errors import RelwarehouseError

_KINDS = (
    "production, sales, units, claims, repairs, failure_codes, components, warranties, models, life_data or events."
)


def load(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A CSV or TSV file.")],
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="COLUMN=FIELD", help="Name a column's field; with no field, keep it as an attribute."
        ),
    ] = None,
    constants: Annotated[
        list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help="Give a field one value for all rows.")
    ] = None,
    replace: Replace = False,
    replace_period: ReplacePeriod = False,
    append: Append = False,
    date_format: Annotated[
        list[str] | None,
        typer.Option(metavar="[FIELD=]FORMAT", help="Such as DD/MM/YYYY, where the values leave doubt."),
    ] = None,
    decimal: Annotated[
        list[str] | None,
        typer.Option(metavar="[FIELD=]MARK", help="The decimal mark, . or , where the values leave doubt."),
    ] = None,
    precision: Annotated[
        list[str] | None, typer.Option(metavar="[FIELD=]PERIOD", help="week or month, for dates that stand for one.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Such as cp1250. UTF-8, UTF-16 and cp1252 are recognised.")
    ] = None,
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
            map=_pairs(mapping, "--map", "COLUMN=FIELD", last=True),
            constants=_pairs(constants, "--set", "FIELD=VALUE"),
            replace=replace,
            replace_period=replace_period,
            append=append,
            date_format=_by_field(date_format),
            decimal=_by_field(decimal),
            precision=_by_field(precision),
            encoding=encoding,
            strict=strict,
            max_rejected=max_rejected,
        )
    terminal.say(str(report))
    terminal.warn(report.warnings)


def _pairs(texts: list[str] | None, option: str, form: str, *, last: bool = False) -> dict[str, str]:
    """Split at the first = or, as a column's name may hold one, at the last."""
    pairs = {}
    for text in texts or ():
        name, sign, value = text.rpartition("=") if last else text.partition("=")
        if not sign:
            raise RelwarehouseError(f"{option} {text} lacks an =. Write {option} {form}.")
        pairs[name.strip()] = value.strip()
    return pairs


def _by_field(texts: list[str] | None) -> dict[str, str]:
    return {name or "*": value for name, _, value in (text.rpartition("=") for text in texts or ())}
