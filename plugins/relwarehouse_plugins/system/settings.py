"""Reads and checks the blocks in relwarehouse.toml."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from relwarehouse import RelwarehouseError
from relwarehouse.plugin import listed
from relwarehouse_plugins.system.modes import Given

_PARAMETERS = {"weibull": ("shape", "scale"), "lognormal": ("mu", "sigma"), "exponential": ("rate",)}


class Stated(NamedTuple):
    key: str  # where it stands in the file
    members: tuple[str, ...] = ()
    needed: int = 0
    given: Given | None = None


def refuse(key: str, problem: str) -> RelwarehouseError:
    return RelwarehouseError(f"in relwarehouse.toml, [{key}] {problem}")


def stated_blocks(settings: Mapping[str, Any], model: str) -> dict[str, Stated]:
    """A block of the model's own stands in for that of all models."""
    _table("system", settings, ("blocks", "models", "age_unit"))
    own_key = f"system.models.{_quoted(model)}"
    own = _table(own_key, _table("system.models", settings.get("models", {})).get(model, {}), ("blocks", "age_unit"))
    return {
        name: _block(f"{key}.blocks.{_quoted(name)}", block)
        for key, section in (("system", settings), (own_key, own))
        for name, block in _table(f"{key}.blocks", section.get("blocks", {})).items()
    }


def stated_unit(settings: Mapping[str, Any], model: str) -> str | None:
    unit = settings.get("models", {}).get(model, {}).get("age_unit", settings.get("age_unit"))
    return None if unit is None else str(unit)


def _quoted(name: str) -> str:
    return name if name.replace("-", "_").isidentifier() else f'"{name}"'


def _table(key: str, value: object, allowed: tuple[str, ...] | None = None) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise refuse(key, "must be a table")
    for name in value if allowed else ():
        if name not in (allowed or ()):
            raise refuse(key, f"has the key {name}; use {listed(allowed or (), 9, 'or')}")
    return value


def _block(key: str, value: object) -> Stated:
    block = _table(key, value)
    forms = [form for form in ("series", "parallel", "of", "distribution") if form in block]
    if len(forms) != 1:
        raise refuse(key, "must have exactly one of series, parallel, of (with k) and distribution")
    if forms == ["distribution"]:
        return Stated(key, given=_given(key, block))
    (form,) = forms
    members = _table(key, block, ("of", "k") if form == "of" else (form,))[form]
    if not isinstance(members, list) or not members or not all(isinstance(name, str) for name in members):
        raise refuse(key, f'names no component; list its members in quotes, as in {form} = ["pump", "fan"]')
    needed = {"series": len(members), "parallel": 1}.get(form, block.get("k"))
    if type(needed) is not int or not 1 <= needed <= len(members):
        found = "has no k" if needed is None else f"has k = {needed!r}"
        raise refuse(key, f"{found}; k is how many of its {len(members)} members must work, from 1 to {len(members)}")
    return Stated(key, tuple(members), needed)


def _given(key: str, block: Mapping[str, Any]) -> Given:
    distribution = str(block["distribution"])
    if distribution not in _PARAMETERS:
        raise refuse(key, f"has the distribution {distribution}; use {listed(_PARAMETERS, joiner='or')}")
    names = _PARAMETERS[distribution]
    _table(key, block, ("distribution", *names))
    for name in names:
        value = block.get(name)
        if type(value) not in (int, float) or not math.isfinite(block[name]) or (name != "mu" and block[name] <= 0):
            raise refuse(key, f"needs {name} as a number{'' if name == 'mu' else ' above 0'}")
    return Given(distribution, {name: float(block[name]) for name in names})
