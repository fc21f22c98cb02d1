"""Each component's failure modes, from its field data."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relwarehouse.plugin import LifeData, Records, counted
from relwarehouse.stats import Fit, Lives, fit_distribution
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._common.regrouped_lives import Columns, first_lives, joined, where
from relwarehouse_plugins.system.modes import Fitted, Mode, Sparse

# A code with fewer failures stays with the rest of its component.
_FEWEST_FOR_A_MODE = 5
# If more claims than this name two of a component's codes, the codes are not separate modes.
_MOST_SHARED = 0.02

Fitter = Callable[[Sequence[LifeData]], Sequence[Fit | None]]


def field_modes(
    lives: Sequence[LifeData], watched: Records, aged: Sequence[Records], fitter: Fitter
) -> dict[str, tuple[Mode, ...]]:
    """By component; by failure code if the data name no components; else the unit as one part."""
    scopes = {
        scope: {own.group.subject or "": own for own in lives if own.group.scope == scope and own.failures}
        for scope in ("component", "failure_code")
    }
    codes = scopes["failure_code"]
    parts = scopes["component"] or codes
    claims = {(own.group.scope, own.group.subject): _failures(own) for own in aged}
    splits = _splits(list(scopes["component"]), list(codes), claims)
    wanted = [own for name, own in parts.items() if name not in splits]
    wanted += [codes[code] for own, _ in splits.values() for code in own]
    modes = {own: _mode(own, fit) for own, fit in zip(wanted, fitter(wanted), strict=True)}
    found = {name: (modes[own],) for name, own in parts.items() if name not in splits}
    split = {
        name: (
            *(modes[codes[code]] for code in own),
            *([_rest(first_lives(watched, rest))] if len(rest["claim"]) else []),
        )
        for name, (own, rest) in splits.items()
    }
    return dict(sorted({**found, **split}.items()))


def describe(modes: Sequence[Mode]) -> str:
    return modes[0].basis if len(modes) == 1 else f"series of {counted(len(modes), 'mode')}"


def _failures(aged: Records) -> Columns:
    return where(joined([aged]), aged["used"] > 0)


def _splits(
    components: Sequence[str], codes: Sequence[str], claims: Mapping[tuple[str, str | None], Columns]
) -> dict[str, tuple[list[str], Columns]]:
    """For each component with unlike modes: the codes that are its alone, and its other claims."""
    failed = {name: claims["component", name] for name in components if ("component", name) in claims}
    if not failed:
        return {}
    coded = {code: claims["failure_code", code] for code in codes if ("failure_code", code) in claims}
    splits = {}
    for name, own in _own_codes(failed, coded).items():
        sets = [coded[code] for code in own]
        taken = np.concatenate([np.empty(0), *(columns["claim"] for columns in sets)])
        rest = where(failed[name], ~np.isin(failed[name]["claim"], taken))
        sets += [rest] if len(rest["claim"]) else []
        is_separate = len(np.unique(taken)) >= (1 - _MOST_SHARED) * len(taken)
        if len(sets) > 1 and is_separate and are_unlike([s["age_to"] for s in sets], [s["units"] for s in sets]):
            splits[name] = own, rest
    return splits


def _own_codes(components: Mapping[str, Columns], codes: Mapping[str, Columns]) -> dict[str, list[str]]:
    """For each component, the codes whose claims all name it, and do not all name another."""
    names = list(components)
    claims = np.concatenate([own["claim"] for own in components.values()])
    owners = np.repeat(np.arange(len(names)), [len(own["claim"]) for own in components.values()])
    order = np.argsort(claims)
    claims, owners = claims[order], owners[order]
    found: dict[str, list[str]] = {name: [] for name in names}
    for code, coded in codes.items():
        if coded["units"].sum() >= _FEWEST_FOR_A_MODE:
            # A claim stands in `claims` once for each component that it names: these are all those places.
            first, after = (np.searchsorted(claims, coded["claim"], side=side) for side in ("left", "right"))
            lengths = after - first
            places = np.repeat(after - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
            times_named = np.bincount(owners[places], minlength=len(names))
            if (times_named == len(first)).sum() == 1:
                found[names[times_named.argmax()]].append(code)
    return found


def are_unlike(ages: list[Floats], counts: list[Floats], level: float = 0.05) -> bool:
    """Whether sets of failures come at different ages (Kruskal and Wallis). With hazards of one shape, they do not."""
    from scipy.special import chdtrc

    values, place = np.unique(np.concatenate(ages), return_inverse=True)
    if len(values) < 2:
        return False
    weights, owner = np.concatenate(counts), np.repeat(np.arange(len(ages)), [len(own) for own in ages])
    tied = np.bincount(place, weights)
    total = math.fsum(tied)
    ranks = (np.cumsum(tied) - tied / 2 - total / 2)[place]
    between = (np.bincount(owner, weights * ranks) ** 2 / np.bincount(owner, weights)).sum()
    return bool(chdtrc(len(ages) - 1, (total - 1) * between / (weights @ ranks**2)) < level)


def _mode(lives: Lives, fit: Fit | None) -> Mode:
    if fit and fit.status == "ok" and fit.has_estimate:
        return Fitted(fit, lives.failures, f"{fit.distribution} fit")
    return Sparse.of(lives)


def _rest(lives: Lives) -> Mode:
    return _mode(lives, fit_distribution(lives, "weibull") if lives.failures >= _FEWEST_FOR_A_MODE else None)
