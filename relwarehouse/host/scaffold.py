"""Writes a new plugin package."""

import re
from pathlib import Path
from string import Template

from relwarehouse.errors import RelwarehouseError
from relwarehouse.host.discovery import Registry
from relwarehouse.store.results import HOST_TABLES


def write_package(parent: Path, name: str, registry: Registry) -> Path:
    """Write the package into a new folder of its name in `parent`, and return the path of the analyzer's module."""
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name):
        raise RelwarehouseError(
            f"{name} cannot name a plugin. Use lower-case letters, digits, - and _, as in early-life."
        )
    names = {"analyzer": name.replace("_", "-"), "table": name.replace("-", "_")}
    tables = [table.name for spec in registry.analyzers.values() for table in spec.tables]
    if names["analyzer"] in (*registry.analyzers, "plugins") or names["table"] in (*tables, *HOST_TABLES):
        raise RelwarehouseError(f"The name {name} is taken by an analyzer or its table. Choose another.")
    folder, module = parent / name, f"relwarehouse_{names['table']}"
    if folder.exists():
        raise RelwarehouseError(f"{folder} exists already. Choose another name, or move it away.")
    (folder / "tests").mkdir(parents=True)
    for template, target in {
        "pyproject.toml": "pyproject.toml",
        "analyzer.py": f"{module}.py",
        "test.py": f"tests/test_{names['table']}.py",
    }.items():
        text = (Path(__file__).parent / "template" / f"{template}.txt").read_text(encoding="utf-8")
        (folder / target).write_text(Template(text).substitute(names, module=module), encoding="utf-8")
    return folder / f"{module}.py"
