"""The `analyzer` decorator: a function's signature is its declaration."""

import functools
import inspect
import re
import typing
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, Generic, Literal, ParamSpec, TypeVar

from relwarehouse.plugin.context import Context
from relwarehouse.plugin.inputs import Claims, Cohorts, LifeData
from relwarehouse.plugin.options import OptionSpec, unwrap_type
from relwarehouse.plugin.records import Query, Records
from relwarehouse.result_columns import KEY_COLUMNS, SCOPES, Column, Table

API_VERSION = 1

DATA_TYPES = (LifeData, Cohorts, Claims, Records)
_SQL_TYPES = {float: "double", int: "bigint", bool: "boolean", str: "varchar", date: "date"}
_HOST_OPTIONS = {"as_of", "model", "scope", "subject", "by", "correct", "settings", "db", "help", "plugin"}

P = ParamSpec("P")
R = TypeVar("R")


class Analyzer(Generic[P, R]):
    """What `analyzer` makes of a function. Calling it calls the function, so a test needs no warehouse."""

    def __init__(self, function: Callable[P, R], spec: "Spec") -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._spec = spec

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self._function(*args, **kwargs)


# Where an analyzer's data comes from: one of the standard types, or its own query.
DataSource = type | Query


class Input(typing.NamedTuple):
    """One positional parameter of an analyzer."""

    type: type
    is_list: bool
    query: Query | None

    @property
    def source(self) -> DataSource:
        return self.query or self.type


class Spec(typing.NamedTuple):
    """All that the host knows of an analyzer, from its decorator and its signature."""

    name: str
    function: Callable[..., Any]
    help: str
    title: str
    position: int
    scopes: tuple[str, ...]
    inputs: tuple[Input, ...]
    options: tuple[OptionSpec, ...]
    tables: tuple[Table, ...]
    needs: tuple[str, ...]
    automatic: bool
    parallel: bool
    api: int
    corrected: bool
    per_model: bool

    @property
    def data(self) -> Input:
        """The analyzer's first data parameter, which decides the groups that it is called for."""
        return next(item for item in self.inputs if item.type is not Context)


def spec_of(declared: Analyzer[..., Any]) -> Spec:
    return declared._spec


def analyzer(
    *,
    tables: Mapping[str, type[tuple[Any, ...]]],
    scopes: Sequence[Literal["unit", "component", "failure_code"]] = ("unit", "component", "failure_code"),
    name: str | None = None,
    title: str | None = None,
    position: int = 500,
    report_tables: Sequence[str] | None = None,
    needs: Sequence[str] = (),
    automatic: bool = True,
    parallel: bool = False,
    api: int = 1,
    corrected: bool = False,
    per_model: bool = False,
) -> Callable[[Callable[P, R]], Analyzer[P, R]]:
    """Declare an analyzer.

    `tables` maps the name of each result table to a NamedTuple of its columns. A group with no estimate gets a row
    in the first table, with the reason as its status.

    `title` and `position` place the analyzer's section in the report, which prints `report_tables` (default: all).

    The analyzers named in `needs` run first. `run` includes an `automatic` analyzer whenever there is data for it, and
    any other only if relwarehouse.toml has a section of its name. `run` may start a `parallel` analyzer early, in
    another thread, so such an analyzer must read no results except those of its `needs`.

    `api` is the version of the plugin API that the analyzer was written for.

    `run` corrects the lives of a `corrected` analyzer for reporting lag and usage limits by default, so that their
    units are fractional. One that builds lives from a query of its own corrects them with `Context.completeness`.

    A `per_model` analyzer needs no other model's rows for a model's results. With `--model` and a `--by` or `--where`,
    only that model is then counted, which is far quicker.
    """

    def declare(function: Callable[P, R]) -> Analyzer[P, R]:
        analyzer_name = name or function.__name__.replace("_", "-")
        if not re.fullmatch(r"[a-z][a-z0-9-]*", analyzer_name):
            raise TypeError(f"the name {analyzer_name!r} must be lower-case letters, digits and hyphens")
        if isinstance(scopes, str) or not scopes or not set(scopes) <= set(SCOPES):
            raise TypeError(f"{analyzer_name}: scopes must be a list of some of {', '.join(SCOPES)}")
        shown = tables if report_tables is None else report_tables
        spec = Spec(
            analyzer_name,
            function,
            inspect.getdoc(function) or "",
            title or analyzer_name.replace("-", " ").capitalize(),
            position,
            tuple(scopes),
            *_inputs_and_options(function),
            tuple(_table(table, row, table in shown) for table, row in tables.items()),
            tuple(needs),
            automatic,
            parallel,
            api,
            corrected,
            per_model,
        )
        return Analyzer(function, spec)

    return declare


def _inputs_and_options(function: Callable[..., Any]) -> tuple[tuple[Input, ...], tuple[OptionSpec, ...]]:
    hints = typing.get_type_hints(function, include_extras=True)
    inputs, options = [], []
    for name, parameter in inspect.signature(function).parameters.items():
        hint = hints.get(name)
        if parameter.kind is parameter.KEYWORD_ONLY:
            if name in _HOST_OPTIONS:
                raise TypeError(f"{function.__name__}: every analyzer has the option {name} already; use another name")
            options.append(OptionSpec.of(parameter, hint))
            continue
        hint, notes = unwrap_type(hint)
        query = next((note for note in notes if isinstance(note, Query)), None)
        is_list = typing.get_origin(hint) in (list, Sequence)
        kind = typing.get_args(hint)[0] if is_list else hint
        if kind not in DATA_TYPES and hint is not Context:
            names = ", ".join(kind.__name__ for kind in DATA_TYPES)
            raise TypeError(
                f"{function.__name__}: {name} must be {names}, a list of one, or Context; put options after a *"
            )
        if (kind is Records) != (query is not None):
            raise TypeError(
                f'{function.__name__}: Records and Query go together, as in Annotated[Records, Query("...")]'
            )
        inputs.append(Input(typing.cast(type, kind), is_list, query))
    data = [item for item in inputs if item.type is not Context]
    if not data or not all(item.is_list for item in data[1:]):
        raise TypeError(
            f"{function.__name__} must take some data, such as `lives: LifeData`; any further data parameters must be lists"
        )
    return tuple(inputs), tuple(options)


def _table(name: str, row: type[tuple[Any, ...]], in_report: bool) -> Table:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or not hasattr(row, "_fields"):
        raise TypeError(
            f"the table {name!r} needs a name of lower-case letters, digits and _, and a NamedTuple of columns"
        )
    columns = []
    for column, hint in typing.get_type_hints(row, include_extras=True).items():
        kind, notes = unwrap_type(hint)
        if kind not in _SQL_TYPES:
            raise TypeError(f"column {column} of {name} must be a float, int, bool, str or date")
        if column != "subject" and column.lower() in {key.name for key in KEY_COLUMNS}:
            raise TypeError(f"column {column} of {name} is added by the host; leave it out")
        if column in ("subject", "status") and kind is not str:
            raise TypeError(f"column {column} of {name} must be a str")
        comment = next((note for note in notes if isinstance(note, str)), column.replace("_", " ").capitalize() + ".")
        columns.append(Column(column, _SQL_TYPES[kind], comment))
    # A NamedTuple without a docstring is given its signature as one.
    description = row.__doc__ if row.__doc__ and not row.__doc__.startswith(f"{row.__name__}(") else None
    return Table(name, " ".join((description or f"Results in {name}.").split()), tuple(columns), in_report)
