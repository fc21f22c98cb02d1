"""Options and set-up that several commands have in common."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import relwarehouse
from relwarehouse.cli import terminal
from relwarehouse.errors import RelwarehouseError

if TYPE_CHECKING:
    from relwarehouse.warehouse import Warehouse

Db = Annotated[
    Path | None,
    typer.Option("--db", metavar="FILE", help="The warehouse. Default: $RELWAREHOUSE_DB, else warehouse.duckdb."),
]
AsOf = Annotated[
    str | None,
    typer.Option(
        "--as-of",
        metavar="DATE",
        help="Use only what was known on this day (YYYY-MM-DD). Default: observed_to, else the last claim date.",
    ),
]
Replace = Annotated[
    bool, typer.Option("--replace", help="Replace all earlier rows of the kind. They are kept in history.")
]
ReplacePeriod = Annotated[
    bool,
    typer.Option("--replace-period", help="Replace earlier claims without a claim_id within the new claims' dates."),
]
Append = Annotated[bool, typer.Option("--append", help="Add to the earlier rows, even where they overlap.")]
Strict = Annotated[bool, typer.Option("--strict", help="Load nothing if any row is bad.")]


def new_app(no_args_is_help: bool = True, **settings: Any) -> typer.Typer:
    # Plain help: Rich is slow to import, and would read brackets in an analyzer's help as markup.
    return typer.Typer(
        add_completion=False,
        no_args_is_help=no_args_is_help,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        **settings,
    )


def _show_version(is_asked: bool) -> None:
    if is_asked:
        terminal.say(f"relwarehouse {relwarehouse.__version__}")
        raise typer.Exit


def root_options(
    context: typer.Context,
    db: Db = None,
    plugin: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Also use the analyzers in this Python file.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Threads for the database. Default: all cores.")
    ] = None,
    memory_limit: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Such as 4GB. Beyond it, work spills to temporary files.")
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    remember_db(context, db)
    context.meta["settings"] = {"plugins": plugin or (), "threads": threads, "memory_limit": memory_limit}


def warehouse_of(
    context: typer.Context, db: Path | None = None, progress: Callable[[str], None] | None = None
) -> "Warehouse":
    return relwarehouse.Warehouse(db or context.meta.get("db"), progress=progress, **context.meta.get("settings", {}))


def remember_db(context: typer.Context, db: Db = None) -> None:
    """--db may stand before or after the command's name."""
    if db is not None:
        context.meta["db"] = db


@contextmanager
def working(context: typer.Context, db: Path | None, *, with_progress: bool = True) -> Iterator["Warehouse"]:
    """The warehouse, with its progress shown on a terminal."""
    with terminal.progress() if with_progress else nullcontext() as show:
        yield warehouse_of(context, db, show)


def pairs(texts: list[str] | None, option: str, form: str, *, last: bool = False) -> dict[str, str]:
    """Split at the first = or, as a column's name may hold one, at the last."""
    found = {}
    for text in texts or ():
        name, sign, value = text.rpartition("=") if last else text.partition("=")
        if not sign:
            raise RelwarehouseError(f"{option} {text} lacks an =. Write {option} {form}.")
        found[name.strip()] = value.strip()
    return found
