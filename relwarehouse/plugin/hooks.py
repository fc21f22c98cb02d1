"""The two hooks through which a plugin can list its analyzers and its kinds of input."""

from collections.abc import Iterable
from typing import Any

import pluggy

from relwarehouse.plugin.declaration import Analyzer
from relwarehouse.plugin.input_kinds import InputKind

PROJECT = "relwarehouse"  # pluggy's name for our hooks, and the name of the entry-point group

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


class HookSpecs:
    """A plugin that implements neither hook offers the analyzers and input kinds that its module holds."""

    @_hookspec
    def relwarehouse_analyzers(self) -> Iterable[Analyzer[..., Any]]:
        """The plugin's analyzers."""
        raise NotImplementedError

    @_hookspec
    def relwarehouse_input_kinds(self) -> Iterable[InputKind]:
        """The plugin's own kinds of input."""
        raise NotImplementedError
