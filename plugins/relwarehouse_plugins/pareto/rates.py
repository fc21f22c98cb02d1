"""Estimates claims per unit at equal age, and the warranty cost that is still to come."""

import math

import numpy as np

from relwarehouse.plugin import Records
from relwarehouse.stats import at_risk
from relwarehouse_plugins._common.ages import well_observed_age
from relwarehouse_plugins._common.numbers import Floats, sum_below
from relwarehouse_plugins._common.regrouped_lives import ClaimColumns, failures_among, first_of_each_unit, joined

# If either half of the well-observed ages has fewer claims than this, the projection assumes a constant rate.
_FEWEST_FOR_TREND = 5
# A projection is called extrapolated once cover lasts longer than this multiple of the well-observed age.
_EXTRAPOLATION_RATIO = 1.1


class Exposure:
    """The units of one population that are at risk at each age.

    `all_claims` are the population's aged claims at one scope. Unless the model is repairable, the first failure among
    them ends a unit's life, so the subjects are competing risks.
    """

    def __init__(self, windows: Records, all_claims: ClaimColumns) -> None:
        self._windows = windows["entry_age"], windows["end_age"], windows["units"]
        self.oldest_age = float(windows["end_age"].max())
        self._first_entry_age = float(windows["entry_age"].min())
        self._well_observed_age = well_observed_age(windows)

        self._has_warranty = bool(np.isfinite(windows["cover_age"]).any())
        is_covered = windows["cover_age"] > windows["end_age"]
        self._covered_units = windows["units"][is_covered]
        self._current_ages, self._cover_ages = windows["end_age"][is_covered], windows["cover_age"][is_covered]
        last_cover_age = float(self._cover_ages.max(initial=0))
        self.projection_is_extrapolated = last_cover_age > _EXTRAPOLATION_RATIO * self._well_observed_age

        # The Kaplan-Meier curve of the failures that end a life. A repairable model has none.
        failures = joined([]) if windows["repairable"][0] else first_of_each_unit(failures_among(all_claims))
        self._failure_ages, age_index = np.unique(_claim_ages(failures), return_inverse=True)
        hazards = np.bincount(age_index, failures["units"]) / self._at_risk(self._failure_ages)
        self._survival = np.cumprod(np.concatenate([[1], 1 - np.minimum(hazards, 1)]))

        # The number at risk changes only at the edges of windows, so it is counted once for all subjects.
        self._window_edges = np.unique(np.concatenate([[0], windows["entry_age"], windows["end_age"]]))
        self._at_risk_at_edges = self._at_risk(self._window_edges)

    def rate_and_cost_to_come(self, claims: ClaimColumns, age: float) -> tuple[float, float]:
        """The number of these claims per unit by this age, and the cost that such claims will still add."""
        ages = _claim_ages(claims)
        increments = self._increments(claims, ages)
        per_unit = self._claims_per_unit(claims["claim"], ages, increments, age)
        return per_unit, self._cost_to_come(claims["cost"], ages, increments)

    def _at_risk(self, ages: Floats) -> Floats:
        return np.maximum(at_risk(*self._windows, ages), 1e-9)

    def _surviving_share(self, ages: Floats, *, just_before: bool = False) -> Floats:
        steps = np.searchsorted(self._failure_ages, ages, side="left" if just_before else "right")
        return np.asarray(self._survival[steps])

    def _increments(self, claims: ClaimColumns, ages: Floats) -> Floats:
        """What each claim adds to the claims per unit. If failures end lives, this is the Aalen-Johansen estimator."""
        units_at_risk = self._at_risk_at_edges[np.searchsorted(self._window_edges, ages)]
        increments = np.where(claims["end_age"] > claims["entry_age"], claims["units"] / units_at_risk, 0)
        return np.asarray(increments * self._surviving_share(ages, just_before=True))

    def _claims_per_unit(self, claim_numbers: Floats, ages: Floats, increments: Floats, age: float) -> float:
        """Repeat claims count, and a claim on several subjects counts once. NaN unless observed from new to `age`."""
        if not 0 < age <= self.oldest_age or self._first_entry_age > 0:
            return math.nan
        distinct = np.unique(claim_numbers, return_index=True)[1]
        return float(increments[distinct][ages[distinct] <= age].sum())

    def _cost_to_come(self, costs: Floats, ages: Floats, increments: Floats) -> float:
        """What the units now in service will cost until their cover ends, if they claim as older units did."""
        if not self._has_warranty:
            return math.nan
        cost_increments = np.nan_to_num(costs) * increments
        first_age, last_age = self._first_entry_age, self._well_observed_age
        if not last_age or not cost_increments.any():
            return 0.0
        is_early, is_late = ages <= last_age / 2, (ages > last_age / 2) & (ages <= last_age)
        has_trend = min(is_early.sum(), is_late.sum()) >= _FEWEST_FOR_TREND and not first_age
        # Beyond the well-observed age, the curve follows the power law through its values at half and all of that age.
        # The power comes from counts of claims, which are steadier than costs.
        power = math.log2(1 + increments[is_late].sum() / increments[is_early].sum()) if has_trend else 1
        cost_by_last_age = cost_increments[ages <= last_age].sum()

        def mean_cumulative_cost(by_age: Floats) -> Floats:
            observed = sum_below(ages, cost_increments, by_age, inclusive=True)
            growth = (np.maximum(by_age - first_age, 0) / (last_age - first_age)) ** power
            return np.where(by_age <= last_age, observed, cost_by_last_age * growth)

        surviving = np.maximum(self._surviving_share(np.minimum(self._current_ages, last_age)), 1e-9)
        by_end_of_cover, so_far = mean_cumulative_cost(np.array([self._cover_ages, self._current_ages]))
        return float(self._covered_units @ ((by_end_of_cover - so_far) / surviving))


def _claim_ages(claims: ClaimColumns) -> Floats:
    """The age at which each claim is counted. It is kept within its unit's window, so that the unit is at risk then."""
    return np.asarray(np.clip(claims["age_to"], np.nextafter(claims["entry_age"], np.inf), claims["end_age"]))
