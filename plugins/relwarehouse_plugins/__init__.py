"""The built-in analyzers, a module or package each. They use only what any other plugin may."""

import importlib
import pkgutil
from typing import Any

from relwarehouse.plugin import Analyzer, InputKind, hookimpl


def _declared() -> list[object]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return [item for name in names for item in vars(importlib.import_module(f"{__name__}.{name}")).values()]


@hookimpl
def relwarehouse_analyzers() -> list[Analyzer[..., Any]]:
    return [item for item in _declared() if isinstance(item, Analyzer)]


@hookimpl
def relwarehouse_input_kinds() -> list[InputKind]:
    return [item for item in _declared() if isinstance(item, InputKind)]
