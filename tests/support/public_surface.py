"""Lists everything that a user's program can rely on, so that a test can compare it with what was released.

Each entry is a name and its parts: a function's parameters, a command's options, or a view's columns. A part that is
used by position starts with that position. A parameter or option that may be left out has a default after `=`.
"""

import dataclasses
import inspect
from importlib.metadata import distribution
from pathlib import Path
from typing import Annotated, get_origin

import numpy as np
import typer

import relwarehouse
import relwarehouse_plugins
from helpers import SEEDS, load_seeds, rows
from relwarehouse import plugin, stats, testing
from relwarehouse.cli.app import app
from relwarehouse.counting.checks import Problem

PROTOCOL_METHODS = ("__call__", "__enter__", "__getitem__", "__iter__", "__len__", "_repr_html_")


def current_surface(folder):
    warehouse, returned = _returned_objects(Path(folder))
    entries = [
        *_modules(),
        *(entry for name, instance in returned.items() for entry in _members(name, instance)),
        *_commands(typer.main.get_command(app), "relwarehouse"),
        *_analyzers(),
        *_warehouse_objects(warehouse),
        *(
            (f"entry point {point.group} {point.name}", [point.value])
            for point in distribution("relwarehouse").entry_points
        ),
    ]
    return {name: list(parts) for name, parts in entries}


def read_surface(path):
    lines = (line.partition(":") for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
    return {name: parts.strip().split("; ") if parts else [] for name, _, parts in lines}


def as_text(surface):
    return "".join(f"{name}: {'; '.join(parts)}\n" if parts else f"{name}\n" for name, parts in sorted(surface.items()))


def _modules():
    for module in (relwarehouse, plugin, stats, testing):
        for name in module.__all__:
            value, full_name = getattr(module, name), f"{module.__name__}.{name}"
            yield full_name, [] if get_origin(value) else _parameters(value)  # a type alias has no parameters
            if inspect.isclass(value):
                yield from _members(full_name, value)
    yield "value of API_VERSION", [str(plugin.API_VERSION)]
    yield "value of DISTRIBUTIONS", stats.DISTRIBUTIONS


def _parameters(function):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return
    for position, parameter in enumerate([own for own in parameters if own.name != "self"], 1):
        default = "" if parameter.default is parameter.empty else f"={_default(parameter.default)}"
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield "*" if parameter.kind is parameter.VAR_POSITIONAL else "**"
        elif not parameter.name.startswith("_"):
            prefix = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position} "
            suffix = " by position only" if parameter.kind is parameter.POSITIONAL_ONLY else ""
            yield f"{prefix}{parameter.name}{default}{suffix}"


def _default(value):
    return "<function>" if inspect.isfunction(value) else repr(value)


def _members(name, owner):
    """The methods and attributes of a class, or of an instance, which also has those that `__init__` sets."""
    kind = owner if inspect.isclass(owner) else type(owner)
    inherited = {*dir(Exception)} | ({*dir(tuple)} - {*kind._fields} if issubclass(kind, tuple) else set())
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in {*dir(owner), *fields} - inherited:
        if not member.startswith("_") or member in PROTOCOL_METHODS:
            value = inspect.getattr_static(kind, member, None)
            is_method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
            if is_method and not member.startswith("_"):
                yield f"{name}.{member}()", _parameters(getattr(kind, member))
            else:
                yield f"{name}.{member}", []


def _returned_objects(folder):
    """One of each object that the API hands out, under the name by which the manual knows it."""
    found = {}

    @plugin.analyzer(tables={}, scopes=["unit"])
    def probe(
        lives: plugin.LifeData,
        records: Annotated[list[plugin.Records], plugin.Query("select model, units from life_table")],
        context: plugin.Context,
    ):
        corrections = context.corrections()[lives.group.model]
        found.update({"LifeData": lives, "Records": records[0], "Corrections": corrections})
        found.update({"Corrections.lag": corrections.lag, "Corrections.usage": corrections.usage})
        return plugin.Result(findings=["Seen."])

    warehouse = relwarehouse.Warehouse(folder / "surface.duckdb", plugins=[probe])
    load_seeds(warehouse, "simulated-fleet", "warranties", "units")
    found["LoadReport"] = warehouse.load("claims", SEEDS / "simulated-fleet" / "claims.csv", constants={"usage": 100})
    found["Analysis"] = warehouse.analyze("probe", model="HP-100")
    textbook = relwarehouse.Warehouse(folder / "textbook.duckdb")
    found["RunSummary"] = textbook.run(SEEDS / "textbook", report=folder / "report.html")
    found["Analysis.preview"] = textbook.analyze("fit").preview
    found["PluginList"] = textbook.plugins()
    found["AnalyzerInfo"] = found["PluginList"].find("fit")
    found["OptionInfo"] = found["AnalyzerInfo"].options[0]
    found["Problem"] = Problem
    with textbook.query("select 1") as found["QueryResult"]:
        pass
    lives = stats.Lives([1, 2, 3, 5, 8], [1, 2, 3, 5, np.inf])
    found |= {"Warehouse": warehouse, "Lives": lives, "Fit": stats.fit_distribution(lives, "weibull")}
    found["SurvivalCurve"] = stats.survival_curve(lives)
    assert all(value is not None for value in found.values())
    return textbook, {f"object {name}": value for name, value in found.items()}


def _commands(command, words):
    yield f"command {words}", _options(command)
    context = command.context_class(command)
    for name in command.list_commands(context) if hasattr(command, "list_commands") else ():
        yield from _commands(command.get_command(context, name), f"{words} {name}")


def _options(command):
    arguments = [parameter for parameter in command.params if not parameter.opts[0].startswith("-")]
    for parameter in command.params:
        default = "" if parameter.required else f"={parameter.default}"
        if parameter in arguments:
            yield f"{arguments.index(parameter) + 1} {parameter.metavar}{default}"
        else:
            form = " flag" if parameter.is_flag else " repeatable" if parameter.multiple else ""
            yield from (f"{flag}{default}{form}" for flag in (*parameter.opts, *parameter.secondary_opts))


def _analyzers():
    for spec in (declared._spec for declared in relwarehouse_plugins.relwarehouse_analyzers()):
        yield f"analyzer {spec.name}", _analyzer_options(spec)
        for table in spec.tables:
            yield f"result {spec.name} {table.name}", [f"{column.name} {column.sql_type}" for column in table.columns]


def _analyzer_options(spec):
    for option in spec.options:
        yield option.name if option.is_required else f"{option.name}={option.default!r}"
        yield from (f"{option.name}={choice} is a choice" for choice in option.choices)


def _warehouse_objects(warehouse):
    columns = """
        select table_name, list(concat_ws(' ', column_index, column_name, lower(data_type)) order by column_index)
        from duckdb_columns() where schema_name = 'main' and not internal group by all"""
    macros = """
        select function_name, parameters from duckdb_functions()
        where not internal and function_type like '%macro' and schema_name = 'main' and function_name[1] <> '_'"""
    yield from ((f"columns {name}", parts) for name, parts in rows(warehouse, columns))
    for name, parameters in rows(warehouse, macros):
        yield f"macro {name}", [f"{position} {parameter}" for position, parameter in enumerate(parameters, 1)]
