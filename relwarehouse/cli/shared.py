"""Options and set-up that several commands have in common."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import relwarehouse
from relwarehouse.cli import terminal
from relwarehouse.errors import RelwarehouseError, without_secrets
from relwarehouse.paths import with_home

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
Currency = Annotated[
    str | None,
    typer.Option("--currency", metavar="CODE", help="The reporting currency, such as EUR. The warehouse keeps it."),
]
WHERE_HELP = "Only the units that meet this SQL condition, with their claims. The results stay out of `latest`."
NO_STORE_HELP = "Store nothing, and open the warehouse read-only."
Replace = Annotated[
    bool, typer.Option("--replace", help="Replace all earlier rows of the kind. They are kept in history.")
]
ReplacePeriod = Annotated[
    bool,
    typer.Option("--replace-period", help="Replace earlier claims without a claim_id within the new claims' dates."),
]
Append = Annotated[bool, typer.Option("--append", help="Add to the earlier rows, even where they overlap.")]
Correct = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="What to correct fits, curves, trends and comparisons for: reporting-lag, usage-limit or none. "
        "Default: both, where the records allow it.",
    ),
]
Strict = Annotated[bool, typer.Option("--strict", help="Load nothing if any row is bad.")]


class _RefusesRepeats:
    """Refuses an option that takes one value and is given twice. The parser would silently keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> Any:
        given = ctx.command.make_parser(ctx).parse_args(args=list(args))[2]
        for option in dict.fromkeys(given):
            if option.param_type_name != "option" or option.multiple:
                continue
            if option.is_flag and set(args) & set(option.opts) and set(args) & set(option.secondary_opts):
                raise RelwarehouseError(f"Choose one of {option.opts[0]} and {option.secondary_opts[0]}.")
            if not option.is_flag and given.count(option) > 1:
                raise _repeated_error(option.opts[0])
        try:
            return super().parse_args(ctx, args)  # type: ignore[misc]
        except Exception as error:
            if hasattr(error, "message"):  # the parser's complaint quotes the arguments, such as an address
                error.message = without_secrets(error.message)
            raise


class _Command(_RefusesRepeats, TyperCommand):
    pass


class CommandGroup(_RefusesRepeats, TyperGroup):
    pass


class _App(typer.Typer):
    def command(self, *arguments: Any, **settings: Any) -> Any:
        return super().command(*arguments, **{"cls": _Command, **settings})


def _repeated_error(flag: str) -> RelwarehouseError:
    remedy = "Join the conditions with `and` in one --where." if flag == "--where" else "Give it once."
    return RelwarehouseError(f"{flag} is given more than once, but this command takes only one. {remedy}")


def new_app(no_args_is_help: bool = True, cls: type[CommandGroup] = CommandGroup, **settings: Any) -> typer.Typer:
    # Plain help: Rich is slow to import, and would read brackets in an analyzer's help as markup.
    return _App(
        cls=cls,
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
        str | None,
        typer.Option(metavar="SIZE", help="Memory to work in, such as 4GB. More work spills to temporary files."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    remember_db(context, db)
    context.meta["settings"] = {"plugins": plugin or (), "threads": threads, "memory_limit": memory_limit}


def warehouse_of(context: typer.Context) -> "Warehouse":
    """The command's one `Warehouse`. `analyze` needs its plugins while parsing, and they must be imported only once."""
    meta = context.meta
    if "warehouse" not in meta:
        meta["warehouse"] = relwarehouse.Warehouse(
            progress=lambda step: meta["show_progress"](step), **meta.get("settings", {})
        )
    warehouse: Warehouse = meta["warehouse"]
    return warehouse


def remember_db(context: typer.Context, db: Db = None) -> None:
    """Note a --db that stands before the command's name, for the command to use."""
    if db is not None and context.meta.setdefault("db", db) != db:
        raise _repeated_error("--db")


@contextmanager
def working(context: typer.Context, db: Path | None, *, with_progress: bool = True) -> Iterator["Warehouse"]:
    """The warehouse that --db names, with its progress shown on a terminal while the block runs."""
    warehouse = warehouse_of(context)
    remember_db(context, db)
    if path := context.meta.get("db"):
        warehouse.path = with_home(path)
    with terminal.progress() if with_progress else nullcontext(lambda step: None) as show:
        context.meta["show_progress"] = show
        yield warehouse


def pairs(texts: list[str] | None, option: str, form: str, *, last: bool = False) -> dict[str, str]:
    """Read repeated NAME=VALUE options. `last` splits at the last =, for names that may hold one themselves."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, sign, value = text.rpartition("=") if last else text.partition("=")
        if not sign:
            raise RelwarehouseError(f"{option} {text} lacks an =. Write {option} {form}.")
        if found.setdefault(name.strip(), value.strip()) != value.strip():
            raise RelwarehouseError(f"{option} is given twice for {name.strip()}, with different values. Keep one.")
    return found
