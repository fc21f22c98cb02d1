"""Matches a query's records, or the rows of another analyzer's results, to the groups that they are about."""

from collections.abc import Iterable, Mapping
from typing import Any

from relwarehouse.plugin import Group, Records

SubjectKey = tuple[str, str, str | None, str | None]  # the model, scope, subject and value of --by


def key_of_group(group: Group) -> SubjectKey:
    return group.model, group.scope, group.subject, group.group_value


def key_of_row(row: Mapping[str, Any]) -> SubjectKey:
    return row["model"], row["scope"], row["subject"], row["group_value"]


def of_population(groups: Iterable[Records], population: Group) -> list[Records]:
    """The records that have this group's model and value of --by, whatever their scope and subject."""
    key = (population.model, population.group_value)
    return [records for records in groups if (records.group.model, records.group.group_value) == key]
