"""The bill of materials of one model."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from relwarehouse import RelwarehouseError

PARTS_SQL = "select model, component, parent, quantity, functional from components order by load_id, source_line"


class Part(NamedTuple):
    parent: str | None = None
    quantity: float = 1
    functional: bool = True


def parts_of(model: str, rows: Iterable[Mapping[str, Any]]) -> dict[str, Part]:
    """A row for the model stands in for a row for all models. A subsystem needs no row of its own."""
    shared: dict[str, Part] = {}
    own: dict[str, Part] = {}
    for row in rows:
        if row["model"] in (None, model):
            parts, name = (own if row["model"] else shared), row["component"]
            part = Part(
                row["parent"], 1 if row["quantity"] is None else row["quantity"], row["functional"] is not False
            )
            if earlier := parts.get(name):  # listed twice: its pieces add up, and only a parent of both can hold it
                parent = part.parent if part.parent == earlier.parent else None
                part = Part(parent, part.quantity + earlier.quantity, part.functional or earlier.functional)
            parts[name] = part
    parts = shared | own
    return parts | {part.parent: Part() for part in parts.values() if part.parent and part.parent not in parts}


def lineage(name: str, parts: Mapping[str, Part]) -> list[str]:
    """The part, and then each subsystem that holds it, up to the outermost."""
    names = [name]
    while parent := parts.get(names[-1], Part()).parent:
        if parent in names:
            loop = " in ".join([*names[names.index(parent) :], parent])
            raise RelwarehouseError(f"in components, {parent} contains itself ({loop}); correct one parent")
        names.append(parent)
    return names
