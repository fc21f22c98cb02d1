"""Describes the installed analyzers and input kinds, for `Warehouse.plugins`."""

from dataclasses import dataclass
from typing import Any

from relwarehouse.host.discovery import Registry, find_analyzer
from relwarehouse.plugin.declaration import Spec
from relwarehouse.plugin.options import OptionSpec


@dataclass(frozen=True, kw_only=True)
class OptionInfo:
    """One of an analyzer's own options. `name` is its keyword in `Warehouse.analyze`."""

    name: str
    help: str
    type: type
    default: Any  # None if the option is required
    choices: tuple[Any, ...]
    is_required: bool
    is_repeatable: bool


@dataclass(frozen=True, kw_only=True)
class AnalyzerInfo:
    name: str
    help: str
    origin: str  # the package or file that it comes from
    options: list[OptionInfo]


@dataclass(frozen=True, kw_only=True)
class PluginList:
    """The `analyzers` by name, the `kinds` of input, and a sentence in `problems` for each plugin that cannot be used."""

    analyzers: dict[str, AnalyzerInfo]
    kinds: list[str]
    problems: list[str]

    def find(self, name: str) -> AnalyzerInfo:
        """The analyzer of this name, with `_` or `-`. If there is none, `RelwarehouseError` suggests the nearest."""
        return find_analyzer(name, self.analyzers, self.problems)


def list_plugins(registry: Registry) -> PluginList:
    analyzers = {name: _analyzer_info(spec, registry.origins[name]) for name, spec in registry.analyzers.items()}
    return PluginList(analyzers=analyzers, kinds=list(registry.kinds), problems=list(registry.problems))


def _analyzer_info(spec: Spec, origin: str) -> AnalyzerInfo:
    return AnalyzerInfo(name=spec.name, help=spec.help, origin=origin, options=list(map(_option_info, spec.options)))


def _option_info(option: OptionSpec) -> OptionInfo:
    return OptionInfo(
        name=option.name,
        help=option.about.help,
        type=option.type,
        default=None if option.is_required else option.default,
        choices=option.choices,
        is_required=option.is_required,
        is_repeatable=option.is_repeatable,
    )
