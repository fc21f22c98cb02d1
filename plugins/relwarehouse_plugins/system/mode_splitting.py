"""Finds the components whose failure codes occur at different ages, and so must be fitted as separate modes."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse.plugin import Records
from relwarehouse_plugins._common.covers import Covers
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._common.regrouped_lives import ClaimColumns, failures_among, joined, select_claims

# A code with fewer failures is pooled with the component's other claims.
FEWEST_FAILURES_FOR_A_MODE = 5
# If a larger share of claims names two of a component's codes, the codes are not separate modes.
_LARGEST_OVERLAP = 0.02


class Split(NamedTuple):
    codes: list[str]  # each is one mode of the component
    other_claims: ClaimColumns  # if there are any, they are one more mode


def split_components(
    components: Sequence[str], codes: Sequence[str], aged_claims: Sequence[Records], covers: Covers
) -> dict[str, Split]:
    """The split of each of these components that needs one."""
    component_failures = _failures_by_subject(aged_claims, "component", components)
    if not component_failures:
        return {}
    code_failures = _failures_by_subject(aged_claims, "failure_code", codes)
    splits = {}
    for name, own_codes in _exclusive_codes(component_failures, code_failures).items():
        # A code with another cover was observed over other ages, so its lives cannot stand for part of the component's.
        cover = covers.of("component", name)
        exclusive_codes = [code for code in own_codes if covers.of("failure_code", code) == cover]
        samples = [code_failures[code] for code in exclusive_codes]
        coded_claims = np.concatenate([np.empty(0), *(sample["claim"] for sample in samples)])
        failures = component_failures[name]
        other_claims = select_claims(failures, ~np.isin(failures["claim"], coded_claims))
        if len(other_claims["claim"]):
            samples.append(other_claims)
        codes_overlap = len(np.unique(coded_claims)) < (1 - _LARGEST_OVERLAP) * len(coded_claims)
        if len(samples) < 2 or codes_overlap:
            continue
        if ages_differ([sample["age_to"] for sample in samples], [sample["units"] for sample in samples]):
            splits[name] = Split(exclusive_codes, other_claims)
    return splits


def ages_differ(ages: list[Floats], counts: list[Floats], significance: float = 0.05) -> bool:
    """The Kruskal-Wallis test on samples of failure ages. Modes with proportional hazards fail at the same ages."""
    from scipy.special import chdtrc

    distinct_ages, age_index = np.unique(np.concatenate(ages), return_inverse=True)
    if len(distinct_ages) < 2:
        return False
    weights = np.concatenate(counts)
    sample_index = np.repeat(np.arange(len(ages)), [len(sample) for sample in ages])
    ties = np.bincount(age_index, weights)
    total = math.fsum(ties)
    centred_ranks = (np.cumsum(ties) - ties / 2 - total / 2)[age_index]
    rank_sums = np.bincount(sample_index, weights * centred_ranks)
    between_samples = (rank_sums**2 / np.bincount(sample_index, weights)).sum()
    statistic = (total - 1) * between_samples / (weights @ centred_ranks**2)
    return bool(chdtrc(len(ages) - 1, statistic) < significance)


def _failures_by_subject(aged_claims: Sequence[Records], scope: str, names: Sequence[str]) -> dict[str, ClaimColumns]:
    claims_of = {claims.group.subject: claims for claims in aged_claims if claims.group.scope == scope}
    return {name: failures_among(joined([claims_of[name]])) for name in names if name in claims_of}


def _exclusive_codes(components: Mapping[str, ClaimColumns], codes: Mapping[str, ClaimColumns]) -> dict[str, list[str]]:
    """Each component's exclusive codes. A code is exclusive if exactly one component is named by all its claims."""
    names = list(components)
    # One entry for each claim and each component that the claim names, sorted by claim.
    entry_claims = np.concatenate([claims["claim"] for claims in components.values()])
    entry_components = np.repeat(np.arange(len(names)), [len(claims["claim"]) for claims in components.values()])
    order = np.argsort(entry_claims)
    entry_claims, entry_components = entry_claims[order], entry_components[order]
    exclusive: dict[str, list[str]] = {name: [] for name in names}
    for code, claims in codes.items():
        if claims["units"].sum() < FEWEST_FAILURES_FOR_A_MODE:
            continue
        # The entries of each of the code's claims run from `start` up to `stop`. `entries` lists all those indices.
        start, stop = (np.searchsorted(entry_claims, claims["claim"], side=side) for side in ("left", "right"))
        lengths = stop - start
        entries = np.repeat(stop - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
        times_named = np.bincount(entry_components[entries], minlength=len(names))
        if (times_named == len(claims["claim"])).sum() == 1:
            exclusive[names[times_named.argmax()]].append(code)
    return exclusive
