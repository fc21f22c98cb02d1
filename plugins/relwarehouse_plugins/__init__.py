"""The built-in analyzers, one package each. They use only the public API, like any other plugin."""

import importlib
import pkgutil
from typing import Any

from relwarehouse.plugin import Analyzer, InputKind, hookimpl


def _top_level_objects() -> list[object]:
    """Everything that the analyzer packages define or import in their `__init__.py`."""
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return [item for name in names for item in vars(importlib.import_module(f"{__name__}.{name}")).values()]


@hookimpl
def relwarehouse_analyzers() -> list[Analyzer[..., Any]]:
    return [item for item in _top_level_objects() if isinstance(item, Analyzer)]


@hookimpl
def relwarehouse_input_kinds() -> list[InputKind]:
    return [item for item in _top_level_objects() if isinstance(item, InputKind)]
