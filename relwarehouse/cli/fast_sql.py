"""Runs a plain `sql QUERY [--db FILE] [--format F]` without Typer, whose import takes a third of a short query's time."""

import relwarehouse


def try_to_run(arguments: list[str]) -> bool:
    """Run the query if the arguments have exactly that form. Otherwise return False, and leave them to Typer."""
    if len(arguments) not in (2, 4, 6) or arguments[0] != "sql":
        return False
    query, options = arguments[1], dict(zip(arguments[2::2], arguments[3::2], strict=True))
    if query.startswith("-") or " " not in query:  # an option, or perhaps the name of a .sql file
        return False
    if 2 * len(options) < len(arguments[2:]):  # an option is repeated, which Typer refuses
        return False
    if not options.keys() <= {"--db", "--format"} or options.get("--format") not in (None, "table", "csv", "json"):
        return False
    from relwarehouse.cli.rows import Format, show_query

    show_query(relwarehouse.Warehouse(options.get("--db")), query, form=Format(options.get("--format", "table")))
    return True
