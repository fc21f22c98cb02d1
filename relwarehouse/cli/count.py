"""The command `count`."""

from typing import Annotated

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import AsOf, Db, pairs, working


def count(
    context: typer.Context,
    spark: Annotated[
        str, typer.Option(metavar="URL", help="A Spark master (local[*], spark://host:7077) or sc://host.")
    ],
    tables: Annotated[
        list[str], typer.Option("--from", metavar="KIND=TABLE", help="A catalogue table, or a Parquet path.")
    ],
    as_of: AsOf = None,
    by: Annotated[
        str | None, typer.Option(metavar="ATTRIBUTE", help="Split the counts by this column, for `analyze --by`.")
    ] = None,
    db: Db = None,
) -> None:
    """Count lives on Apache Spark, and store only the counts.

    Example: relwarehouse count --spark sc://lake --from units=erp.units --from claims=erp.claims
    """
    with working(context, db) as warehouse:
        outcome = warehouse.count(spark, pairs(tables, "--from", "KIND=TABLE"), as_of=as_of, by=by)
    terminal.say(f"{outcome}\nNext: relwarehouse {f'analyze fit --by {by}' if by else 'run'}")
