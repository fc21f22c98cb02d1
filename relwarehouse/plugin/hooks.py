"""The two hooks through which a plugin can list its analyzers and kinds of input."""

from collections.abc import Iterable
from typing import Any

import pluggy

from relwarehouse.plugin.declaration import Analyzer
from relwarehouse.plugin.input_kinds import InputKind

PROJECT = "relwarehouse"
hookimpl = pluggy.HookimplMarker(PROJECT)


class HookSpecs:
    @pluggy.HookspecMarker(PROJECT)
    def relwarehouse_analyzers(self) -> Iterable[Analyzer[..., Any]]:
        """The plugin's analyzers. Without this hook, they are those that its module holds."""
        raise NotImplementedError

    @pluggy.HookspecMarker(PROJECT)
    def relwarehouse_input_kinds(self) -> Iterable[InputKind]:
        """The plugin's own kinds of input. Without any hook, they are those that its module holds."""
        raise NotImplementedError
