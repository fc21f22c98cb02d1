"""The kinds of input, such as units and claims. Each is a declaration that the same loader carries out."""

from collections.abc import Callable, Mapping

from relwarehouse.errors import RelwarehouseError
from relwarehouse.etl.kinds.builtin import BUILTIN_KINDS
from relwarehouse.etl.kinds.declaration import Kind
from relwarehouse.wording import listed, suggestion

KINDS = {kind.name: kind for kind in BUILTIN_KINDS}


def plain_kind_name(name: str) -> str:
    """A kind's name as it is declared, however the user typed it: Life-Data gives life_data."""
    return name.strip().lower().replace("-", "_")


def find_kind(name: str, kinds: Mapping[str, Kind]) -> Kind:
    plain = plain_kind_name(name)
    if plain not in kinds:
        raise RelwarehouseError(
            f"There is no kind of input called {name}.{suggestion(plain, kinds)} The kinds are {listed(kinds, len(kinds))}."
        )
    return kinds[plain]


def named_kind(name: str, all_kinds: Callable[[], Mapping[str, Kind]]) -> Kind:
    """The kind of this name. `all_kinds` imports the plugins, which is slow, so it is called only if they can matter."""
    return KINDS.get(plain_kind_name(name)) or find_kind(name, all_kinds())
