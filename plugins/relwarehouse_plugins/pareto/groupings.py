"""Sorts components into subsystems, and failure codes into the user's groups."""

from collections.abc import Iterable, Mapping
from typing import Any

from relwarehouse.plugin import Records
from relwarehouse_plugins._common.bill_of_materials import part_and_ancestors, parts_of


def groupings_of(
    counts: Records, part_rows: Iterable[Mapping[str, Any]], code_groups: Mapping[str, Mapping[str, str]]
) -> dict[str, dict[str, str]]:
    """For each scheme that applies to any subject of these counts, the group of every subject."""
    subjects = counts["name"]
    if counts.group.scope == "component":
        parts = parts_of(counts.group.model, part_rows)
        subsystem_of = {name: part_and_ancestors(name, parts)[-1] for name in subjects}
        has_subsystems = any(subsystem != name for name, subsystem in subsystem_of.items())
        return {"subsystem": subsystem_of} if has_subsystems else {}
    return {
        scheme: {code: group_of.get(code, "ungrouped") for code in subjects}
        for scheme, group_of in code_groups.items()
        if any(code in group_of for code in subjects)
    }
