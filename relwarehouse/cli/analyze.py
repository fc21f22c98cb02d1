"""The command `analyze NAME`. Each analyzer's subcommand is built from its options when it is asked for."""

import inspect
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import (
    NO_STORE_HELP,
    WHERE_HELP,
    AsOf,
    CommandGroup,
    Db,
    new_app,
    remember_db,
    warehouse_of,
    working,
)
from relwarehouse.errors import RelwarehouseError
from relwarehouse.wording import first_warnings

if TYPE_CHECKING:
    from relwarehouse.outcomes import Analysis
    from relwarehouse.plugin_list import AnalyzerInfo, OptionInfo

_METAVARS = {"int": "INTEGER", "float": "NUMBER", "str": "TEXT", "date": "DATE"}


class _Analyzers(CommandGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(warehouse_of(ctx).plugins().analyzers)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return _command(warehouse_of(ctx).plugins().find(cmd_name))


app = new_app(cls=_Analyzers, subcommand_metavar="NAME [OPTIONS]")
app.callback(
    help="Run one analyzer and store its tables.\n\nExample: relwarehouse analyze fit --scope component --by plant"
)(remember_db)


def _common_options(
    context: typer.Context,
    as_of: AsOf = None,
    model: Annotated[str | None, typer.Option(help="Only this model.")] = None,
    scope: Annotated[str | None, typer.Option(help="Only this scope: unit, component or failure_code.")] = None,
    subject: Annotated[str | None, typer.Option(help="Only this component or failure code.")] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="ATTRIBUTE", help="Split by lot, or by an attribute such as plant. It can be repeated."),
    ] = None,
    correct: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Reweight the lives: reporting-lag, usage-limit, usage-scale or none."),
    ] = None,
    settings: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Use the analyzers' sections of this relwarehouse.toml, and store them for later runs."
        ),
    ] = None,
    db: Db = None,
) -> None:
    """The options that every analyzer has."""


def _command(analyzer: "AnalyzerInfo") -> Any:
    def analyze(context: typer.Context, db: Any, **given: Any) -> None:
        options = {name.removeprefix("own_"): value for name, value in given.items() if not name.startswith("host_")}
        later = {"where": given["host_where"], "store": not given["host_no_store"], "currency": given["host_currency"]}
        options |= {f"host_{name}" if name in options else name: value for name, value in later.items()}
        with working(context, db) as warehouse:
            analysis = warehouse.analyze(analyzer.name, **options)
        terminal.warn(warehouse.plugins().problems)
        _show(analysis)

    shared = inspect.signature(_common_options).parameters.values()
    signature = inspect.Signature([*shared, *_later_options(analyzer), *map(_parameter, analyzer.options)])
    analyze.__signature__ = signature  # type: ignore[attr-defined]
    analyze.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    single = new_app()
    single.command(analyzer.name, help=analyzer.help)(analyze)
    return typer.main.get_command(single)


def _later_options(analyzer: "AnalyzerInfo") -> Iterator[inspect.Parameter]:
    """The shared options that came after the first release. Where an analyzer has the same flag, ours gets --host-."""
    taken = {option.name for option in analyzer.options}
    taken |= {f"no_{option.name}" for option in analyzer.options if option.type is bool}
    for name, kind, metavar, text in (
        ("where", str | None, "CONDITION", WHERE_HELP),
        ("no_store", bool, None, NO_STORE_HELP),
        ("currency", str | None, "CODE", "The reporting currency, such as EUR. It is kept with the run."),
    ):
        flag = ("--host-" if name in taken else "--") + name.replace("_", "-")
        hint: Any = Annotated[kind, typer.Option(flag, metavar=metavar, help=text)]
        default = False if kind is bool else None
        yield inspect.Parameter(f"host_{name}", inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint)


def _parameter(option: "OptionInfo") -> inspect.Parameter:
    """An option as Typer takes it. Values stay texts, so that the same code checks them as checks those from Python."""
    about = [option.help, f"One of {', '.join(map(str, option.choices))}." if option.choices else ""]
    if option.is_required:
        about.append("Required.")
    elif option.default is not False and option.default not in (None, (), []):
        about.append(f"Default: {', '.join(map(str, option.default)) if option.is_repeatable else option.default}.")
    text = " ".join(filter(None, about))
    flag = "--" + option.name.replace("_", "-")
    hint: Any
    if option.type is bool:
        hint = Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", help=text)]
    else:
        declared = typer.Option(flag, metavar=_METAVARS[option.type.__name__], help=text)
        hint = Annotated[list[str] | None, declared] if option.is_repeatable else Annotated[str | None, declared]
    # The prefix keeps an option called `context` apart from Typer's own parameter.
    return inspect.Parameter(f"own_{option.name}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)


def _show(analysis: "Analysis") -> None:
    terminal.say(analysis.summary + "\n")
    if (table := analysis.preview) and table.rows:
        terminal.say("".join(f"{column}: {value}. " for column, value in table.constants.items()).rstrip())
        terminal.show_table(table.columns, table.rows, table.is_numeric)
        terminal.say(
            f"(the first {len(table.rows)} of {table.total_rows:,} rows)\n"
            if table.total_rows > len(table.rows)
            else ""
        )
    if analysis.run_id is None:  # there is nowhere else to read the warnings
        terminal.warn(analysis.warnings)
        terminal.say("Nothing was stored.")
    else:
        schema = "results" if analysis.condition else "latest"
        terminal.warn(first_warnings(analysis.warnings, f"the tables run_notes and {schema}.findings"))
        tables = ", ".join(f"{schema}.{name}" for name in analysis)
        place = f", where run_id = {analysis.run_id}. A slice stays out of latest." if analysis.condition else ""
        terminal.say(f"Stored as run {analysis.run_id}: {tables}{place}")
    if analysis.errors:
        raise RelwarehouseError(" ".join(analysis.errors))
