"""A page's address, which holds its whole state. Every link is built here."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from urllib.parse import urlencode

Values = str | int | Iterable[str] | None


@dataclass(frozen=True)
class Address:
    path: str
    pairs: tuple[tuple[str, str], ...] = ()  # the query's names and values, in their order

    def __str__(self) -> str:
        return f"{self.path}?{urlencode(self.pairs)}" if self.pairs else self.path

    def get(self, name: str) -> str | None:
        return next(reversed(self.all(name)), None)

    def all(self, name: str) -> list[str]:
        return [value for own, value in self.pairs if own == name]

    def at(self, path: str) -> "Address":
        return replace(self, path=path)

    def keeping(self, is_kept: Callable[[str], bool]) -> "Address":
        return replace(self, pairs=tuple(pair for pair in self.pairs if is_kept(pair[0])))

    def without(self, *names: str) -> "Address":
        return self.keeping(lambda name: name not in names)

    def setting(self, named: Mapping[str, Values] | None = None, /, **more: Values) -> "Address":
        """This address with other values for these names. None removes a name."""
        changes = {**(named or {}), **more}
        added = [(name, value) for name, values in changes.items() for value in _texts(values)]
        return replace(self, pairs=(*self.without(*changes).pairs, *added))

    def tidy(self) -> "Address":
        """Without the empty fields that a form sends."""
        return replace(self, pairs=tuple(pair for pair in self.pairs if pair[1].strip()))


def _texts(values: Values) -> list[str]:
    if values is None:
        return []
    return [str(values)] if isinstance(values, str | int) else list(values)
