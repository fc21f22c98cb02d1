"""`analyze NAME`: a command for each analyzer, made from its signature when it is asked for."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from relwarehouse.cli import terminal
from relwarehouse.cli.shared import AsOf, Db, new_app, remember_db, warehouse_of, working
from relwarehouse.errors import RelwarehouseError

if TYPE_CHECKING:
    from relwarehouse.host.discovery import Registry
    from relwarehouse.outcomes import Analysis
    from relwarehouse.plugin.declaration import Spec
    from relwarehouse.plugin.options import OptionSpec

_METAVARS = {"int": "INTEGER", "float": "NUMBER", "str": "TEXT", "date": "DATE"}


def _registry(context: typer.Context) -> "Registry":
    if "registry" not in context.meta:
        context.meta["registry"] = warehouse_of(context)._registry
    registry: Registry = context.meta["registry"]
    return registry


class _Analyzers(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(_registry(ctx).analyzers)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        return _command(_registry(ctx).find(cmd_name))


app = new_app(cls=_Analyzers, subcommand_metavar="NAME [OPTIONS]")
app.callback(
    help="Run one analyzer and store its tables.\n\nExample: relwarehouse analyze fit --scope component --by plant"
)(remember_db)


def _selection(
    context: typer.Context,
    as_of: AsOf = None,
    model: Annotated[str | None, typer.Option(help="Only this model.")] = None,
    scope: Annotated[str | None, typer.Option(help="Only this scope: unit, component or failure_code.")] = None,
    subject: Annotated[str | None, typer.Option(help="Only this component or failure code.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="ATTRIBUTE", help="Split by lot, or by an attribute such as plant.")
    ] = None,
    correct: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Reweight the lives: reporting-lag, usage-limit or usage-scale."),
    ] = None,
    settings: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Take the analyzers' sections from this relwarehouse.toml from now on."),
    ] = None,
    db: Db = None,
) -> None:
    """The options that every analyzer has."""


def _command(spec: "Spec") -> Any:
    def analyze(context: typer.Context, db: Any, **given: Any) -> None:
        options = {name.removeprefix("own_"): value for name, value in given.items()}
        with working(context, db) as warehouse:
            warehouse._registry = _registry(context)
            analysis = warehouse.analyze(spec.name, **options)
        terminal.warn(warehouse._registry.problems)
        _show(analysis)

    shared = inspect.signature(_selection).parameters.values()
    signature = inspect.Signature([*shared, *map(_parameter, spec.options)])
    analyze.__signature__ = signature  # type: ignore[attr-defined]
    analyze.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    single = new_app()
    single.command(spec.name, help=spec.help)(analyze)
    return typer.main.get_command(single)


def _parameter(option: "OptionSpec") -> inspect.Parameter:
    """Values arrive as text, and are checked by the same code as those from Python."""
    about = [option.about.help, f"One of {', '.join(map(str, option.choices))}." if option.choices else ""]
    if option.is_required:
        about.append("Required.")
    elif option.default is not False and option.default not in (None, (), []):
        about.append(f"Default: {', '.join(map(str, option.default)) if option.is_repeatable else option.default}.")
    text = " ".join(filter(None, about))
    hint: Any
    if option.type is bool:
        hint = Annotated[bool | None, typer.Option(f"{option.flag}/--no-{option.flag[2:]}", help=text)]
    else:
        declared = typer.Option(option.flag, metavar=_METAVARS[option.type.__name__], help=text)
        hint = Annotated[list[str] | None, declared] if option.is_repeatable else Annotated[str | None, declared]
    return inspect.Parameter(f"own_{option.name}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)


def _show(analysis: "Analysis") -> None:
    terminal.say(analysis._summary.text() + "\n")
    if (table := analysis._preview) and table.rows:
        terminal.say("".join(f"{column}: {value}. " for column, value in table.shared.items()).rstrip())
        terminal.show_table(table.columns, table.rows, table.is_numeric)
        terminal.say(
            f"(the first {len(table.rows)} of {table.total_rows:,} rows)\n"
            if table.total_rows > len(table.rows)
            else ""
        )
    terminal.warn(analysis._summary.leading_warnings("the tables run_notes and latest.findings"))
    terminal.say(f"Stored as run {analysis.run_id}: {', '.join(f'latest.{name}' for name in analysis)}")
    if analysis.errors:
        raise RelwarehouseError(" ".join(analysis.errors))
