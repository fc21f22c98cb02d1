"""Each component's failure modes, from its field data."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relwarehouse.plugin import LifeData, Records, counted
from relwarehouse.stats import Fit, Lives, fit_distribution
from relwarehouse_plugins._exposure import Columns, first_lives, joined, where
from relwarehouse_plugins.system.modes import Fitted, Mode, Sparse, are_unlike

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
    numbers = np.concatenate([own["claim"] for own in failed.values()])
    owners = np.repeat(np.arange(len(failed)), [len(own["claim"]) for own in failed.values()])
    order = np.argsort(numbers)
    numbers, owners = numbers[order], owners[order]
    own_codes: dict[str, list[str]] = {name: [] for name in failed}
    for code in codes:
        coded = claims.get(("failure_code", code))
        if coded is not None and coded["units"].sum() >= _FEWEST_FOR_A_MODE:
            first, after = (np.searchsorted(numbers, coded["claim"], side=side) for side in ("left", "right"))
            named = np.repeat(first - np.cumsum(after - first) + after - first, after - first)
            named = np.bincount(owners[named + np.arange(len(named))], minlength=len(failed))
            if (named == len(first)).sum() == 1:  # one component, and no other, is on all its claims
                own_codes[list(failed)[int(named.argmax())]].append(code)
    splits = {}
    for name, own in own_codes.items():
        sets = [claims["failure_code", code] for code in own]
        taken = np.concatenate([np.empty(0), *(coded["claim"] for coded in sets)])
        rest = where(failed[name], ~np.isin(failed[name]["claim"], taken))
        sets += [rest] if len(rest["claim"]) else []
        is_separate = len(np.unique(taken)) >= (1 - _MOST_SHARED) * len(taken)
        if len(sets) > 1 and is_separate and are_unlike([s["age_to"] for s in sets], [s["units"] for s in sets]):
            splits[name] = own, rest
    return splits


def _mode(lives: Lives, fit: Fit | None) -> Mode:
    if fit and fit.status == "ok" and fit.has_estimate:
        return Fitted(fit, lives.failures, f"{fit.distribution} fit")
    return Sparse.of(lives)


def _rest(lives: Lives) -> Mode:
    return _mode(lives, fit_distribution(lives, "weibull") if lives.failures >= _FEWEST_FOR_A_MODE else None)
