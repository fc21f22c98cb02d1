"""Picks the groups that a selection covers, and explains why if there are none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from relwarehouse.counting.selection import Selection
from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.correction_choice import can_be_corrected, reads_lives
from relwarehouse.host.input_data import InputData
from relwarehouse.plugin.declaration import DataSource, Spec
from relwarehouse.plugin.inputs import Claims
from relwarehouse.plugin.records import Query, Records
from relwarehouse.result_columns import SCOPES, Table
from relwarehouse.wording import listed, suggestion


class NoDataError(RelwarehouseError):
    """The warehouse has nothing for this analyzer and selection."""


class Wanted(NamedTuple):
    """The data that was asked for, as far as an explanation of its absence needs to know it."""

    source: DataSource
    scopes: Sequence[str] = SCOPES  # all at which it can be had
    tables: Sequence[Table] = ()  # the results that are made from it

    @classmethod
    def by(cls, spec: Spec) -> "Wanted":
        return cls(spec.data.source, spec.scopes, spec.tables)


def check_selection(spec: Spec, selection: Selection) -> None:
    if selection.scope not in (None, *spec.scopes):
        known = spec.scopes if selection.scope in SCOPES else SCOPES
        raise RelwarehouseError(f"--scope must be {listed(known, joiner='or')} for {spec.name}, not {selection.scope}.")
    if selection.correct and not can_be_corrected(spec):
        raise RelwarehouseError(
            f"--correct reweights lives, and {spec.name} reads its data in another way. Leave it out."
        )
    if "usage-scale" in selection.correct and not reads_lives(spec):
        raise RelwarehouseError(f"{spec.name} measures age in time, so it cannot take the correction usage-scale.")


def selected_groups(
    input_data: InputData, source: DataSource, scopes: Sequence[str], selection: Selection
) -> list[Any]:
    return [
        data
        for data in input_data.groups(source, scopes, selection)
        if selection.model in (None, data.group.model)
        and (
            selection.subject in (None, *_subjects(data)) or (isinstance(data, Records) and data.group.subject is None)
        )
    ]


def required_groups(input_data: InputData, spec: Spec, selection: Selection) -> list[Any]:
    """The groups that the analyzer is to be called for. If there are none, raise `NoDataError`."""
    scopes = [selection.scope] if selection.scope else spec.scopes
    if groups := selected_groups(input_data, spec.data.source, scopes, selection):
        return groups
    raise NoDataError(
        f"There is nothing for {spec.name} to analyze. {why_nothing(input_data, Wanted.by(spec), scopes, selection)}"
    )


def why_nothing(input_data: InputData, wanted: Wanted, scopes: Sequence[str], selection: Selection) -> str:
    """Why no group of the data is at these scopes and in the selection."""
    selection = selection.counting_all_models()  # the user may have meant another model
    query = wanted.source if isinstance(wanted.source, Query) else None
    everything = input_data.groups(wanted.source, wanted.scopes if query else SCOPES, selection)
    of_model = [data for data in everything if selection.model in (None, data.group.model)]
    if of_model and not any(data.group.scope in scopes for data in of_model):
        return f"No failure names a {listed(scopes, joiner='or')}. Load claims that do, or a failure_codes table."
    if of_model:
        return why_not_subject(input_data, wanted, selection)
    reasons = [
        note
        for note in input_data.overview(selection).notes
        if note.warning and not query and wanted.source is not Claims
    ]
    models = sorted({data.group.model for data in everything})
    if models and not any(note.model for note in reasons):
        return _unknown("There is no data for the model", str(selection.model), models)
    if query:
        return f"It needs {query.needs.rstrip('.')}." if query.needs else "Its query gives no rows."
    if wanted.source is Claims:
        return "It needs claims, or life_data with failure codes."
    dated = f" as of {selection.as_of}" if selection.as_of else ""
    return " ".join(f"{note.model}: {note.text}" if note.model else note.text for note in reasons[:3]) or (
        f"It needs claims and a population (units, sales or production){dated}, or life_data."
    )


def why_not_subject(input_data: InputData, wanted: Wanted, selection: Selection) -> str:
    """Why the analyzer has nothing on the selected subject, which may well have failures."""
    subject = str(selection.subject)
    if list(wanted.scopes) == ["unit"]:
        split = [table.name for table in wanted.tables if any(column.name == "component" for column in table.columns)]
        remedy = f" Its table {split[0]} has the column component." if split else ""
        return f"It works on whole products, so leave out --subject.{remedy}"
    scopes = [selection.scope] if selection.scope else wanted.scopes
    failed = {
        (data.group.scope, name)
        for data in input_data.groups(Claims, SCOPES, selection)
        if selection.model in (None, data.group.model)
        for name in _subjects(data)
    }
    if any((scope, subject) in failed for scope in scopes):
        return f"There are claims on {subject}, but it has no result for that subject."
    if other := next((scope for scope in SCOPES if (scope, subject) in failed), None):
        remedy = (
            f"Use --scope {other}"
            if other in wanted.scopes
            else f"It works only at the scope {listed(wanted.scopes, joiner='or')}"
        )
        return f"{subject} is a subject of the scope {other}. {remedy}."
    own = selected_groups(input_data, wanted.source, scopes, replace(selection, subject=None))
    known = {name for data in own for name in _subjects(data)} or {name for scope, name in failed if scope in scopes}
    return _unknown("No failure has the subject", subject, sorted(known))


def _unknown(opening: str, name: str, known: list[str]) -> str:
    return f"{opening} {name}.{suggestion(name, known)} There is data for {listed(known, 12)}."


def _subjects(data: Any) -> set[str]:
    """The group's one subject or, for data that covers a whole scope, the subjects in its rows."""
    return {data.group.subject} if data.group.subject is not None else set(getattr(data, "subject", ()))
