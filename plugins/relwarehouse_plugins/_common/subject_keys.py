"""Matches the rows of another analyzer's results to the groups that they are about."""

from collections.abc import Mapping
from typing import Any

from relwarehouse.plugin import Group

SubjectKey = tuple[str, str, str | None, str | None]  # the model, scope, subject and value of --by


def key_of_group(group: Group) -> SubjectKey:
    return group.model, group.scope, group.subject, group.group_value


def key_of_row(row: Mapping[str, Any]) -> SubjectKey:
    return row["model"], row["scope"], row["subject"], row["group_value"]
