"""The kinds of input, such as units and claims. Each is a declaration that the same loader carries out."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds.builtin import BUILTIN_KINDS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.store.kind_tables import LATER_KINDS, displaced_name
from relwarehouse.wording import listed, suggestion

KINDS = {kind.name: kind for kind in BUILTIN_KINDS}
# These names always mean the built-in kinds, even where a plugin's kind has the usual name.
DISPLACED_KINDS = {
    displaced_name(name): replace(KINDS[name], name=displaced_name(name), displaced_from=name) for name in LATER_KINDS
}


def plain_kind_name(name: str) -> str:
    """A kind's name as it is declared, however the user typed it: Life-Data gives life_data."""
    return name.strip().lower().replace("-", "_")


def find_kind(name: str, kinds: Mapping[str, Kind]) -> Kind:
    plain = plain_kind_name(name)
    if plain in DISPLACED_KINDS:
        return DISPLACED_KINDS[plain]
    if plain not in kinds:
        raise RelwarehouseError(
            f"There is no kind of input called {name}.{suggestion(plain, kinds)} The kinds are {listed(kinds, len(kinds))}."
        )
    return kinds[plain]


def named_kind(name: str, all_kinds: Callable[[], Mapping[str, Kind]]) -> Kind:
    """The kind of this name. `all_kinds` imports the plugins, which is slow, so it is called only if they can matter."""
    plain = plain_kind_name(name)
    return KINDS[plain] if plain in KINDS and plain not in LATER_KINDS else find_kind(name, all_kinds())


def with_plugin_kind(kinds: Mapping[str, Kind], added: Kind) -> dict[str, Kind]:
    """The kinds with one more. If it takes the name of a built-in kind, that one keeps its place under another name."""
    existing = kinds.get(added.name, added)
    is_displacing = added.name in LATER_KINDS and not existing.is_plugin
    if (existing != added and not is_displacing) or added.name in DISPLACED_KINDS:
        raise RelwarehouseError(f"the input kind {added.name} exists already")
    kept = [
        DISPLACED_KINDS[displaced_name(kind.name)] if is_displacing and kind is existing else kind
        for kind in kinds.values()
    ]
    return {kind.name: kind for kind in (*kept, added)}
