"""Fits and prices the parts of a unit, which are its components or its failure codes."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.plugin import Claims, Group, LifeData
from relwarehouse.stats import Fit, fit_many
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.inputs import fleet_key


def fit_parts(parts: Sequence[LifeData], distribution: str) -> list[Fit]:
    """If there are several parts, any part with too few failures for the distribution gets a constant failure rate."""
    fits = fit_many(parts, distribution)
    if len(parts) == 1:
        return fits
    constant_rates = fit_many(parts, "exponential")
    return [fit if fit.status == "ok" else fallback for fit, fallback in zip(fits, constant_rates, strict=True)]


def cost_per_failure(group: Group, parts: Sequence[LifeData], all_claims: Sequence[Claims]) -> Floats:
    """The mean cost of each part's failure, including its share of the no-fault claims. NaN if no cost is known."""
    by_scope = {(fleet_key(claims.group), claims.group.scope): claims for claims in all_claims}
    claims = by_scope.get((fleet_key(group), parts[0].group.scope))
    if claims is None or np.isclose(claims.uncosted.sum(), claims.claims.sum(), rtol=0):
        return np.full(len(parts), np.nan)
    # A claim without a cost is priced at the mean.
    cost = claims.cost + claims.uncosted * claims.cost.sum() / (claims.claims - claims.uncosted).sum()
    is_of_part = np.array([claims.subject == part.group.subject for part in parts], dtype=float)
    part_costs = is_of_part @ cost
    # For a whole unit, the cost of the claims that belong to none of the parts is spread over the parts.
    overhead = cost.sum() / max(part_costs.sum(), 1e-12) if group.scope == "unit" else 1
    return np.asarray(overhead * part_costs / np.maximum(is_of_part @ (claims.claims - claims.no_fault), 1))
