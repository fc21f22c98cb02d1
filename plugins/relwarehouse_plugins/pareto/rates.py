"""Estimates claims per unit at equal age, and the warranty cost that is still to come."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from relwarehouse.plugin import Records
from relwarehouse.stats import at_risk as count_at_risk
from relwarehouse_plugins._common.ages import well_observed_age
from relwarehouse_plugins._common.covers import CoverWindows
from relwarehouse_plugins._common.numbers import Floats, sum_below
from relwarehouse_plugins._common.regrouped_lives import (
    ClaimColumns,
    failures_among,
    first_of_each_unit,
    joined,
    select_claims,
)
from relwarehouse_plugins.pareto.claim_types import AgedCosts

# If either half of the well-observed ages has fewer claims than this, the projection assumes a constant rate.
_FEWEST_FOR_TREND = 5
# A projection is called extrapolated once cover lasts longer than this multiple of the well-observed age.
_EXTRAPOLATION_RATIO = 1.1


class _AtRisk:
    """The units that were observed under one cover, and those among them whose cover still runs."""

    def __init__(self, windows: Records) -> None:
        entry_ages, end_ages, units = windows["entry_age"], windows["end_age"], windows["units"]
        self.first_entry_age, self.oldest_age = float(entry_ages.min()), float(end_ages.max())
        self.well_observed_age = well_observed_age(windows)

        self.has_warranty = bool(np.isfinite(windows["cover_age"]).any())
        is_covered = windows["cover_age"] > end_ages
        self.covered_units, self.current_ages = units[is_covered], end_ages[is_covered]
        self.cover_ages = windows["cover_age"][is_covered]
        self.is_extrapolated = self.cover_ages.max(initial=0) > _EXTRAPOLATION_RATIO * self.well_observed_age

        # The number at risk changes only at the edges of windows, so it is counted once for all subjects.
        self._edges = np.unique(np.concatenate([[0], entry_ages, end_ages]))
        self._units_at_edges = np.append(count_at_risk(entry_ages, end_ages, units, self._edges), 0)

    def units_at(self, ages: Floats) -> Floats:
        return np.asarray(self._units_at_edges[np.searchsorted(self._edges, ages)])


class Exposure:
    """The units of one population that are at risk at each age, under each cover.

    `claims` are the population's aged claims at one scope, by subject. Unless the model is repairable, the first
    failure among them ends a unit's life, so the subjects are competing risks.
    """

    def __init__(self, windows: CoverWindows, scope: str, claims: Mapping[str, Records]) -> None:
        self.covers, self._scope, self._claims = windows.covers, scope, claims
        self._at_risk = {cover: _AtRisk(rows) for cover, rows in windows.by_cover.items() if rows}
        self.projection_is_extrapolated = any(at_risk.is_extrapolated for at_risk in self._at_risk.values())

        # The Kaplan-Meier curve of the failures that end a life. A repairable model has none.
        failures = first_of_each_unit(failures_among(self._claims_of([] if windows.base["repairable"][0] else claims)))
        ages = _claim_ages(failures)
        self._failure_ages, age_index = np.unique(ages, return_inverse=True)
        hazards = np.bincount(
            age_index, failures["units"] / np.maximum(self._units_at_risk(failures["cover"], ages), 1e-9)
        )
        self._survival = np.cumprod(np.concatenate([[1], 1 - np.minimum(hazards, 1)]))

    def oldest_age(self, subject: str) -> float:
        """The oldest age at which the subject was observed."""
        at_risk = self._at_risk.get(self.covers.of(self._scope, subject))
        return at_risk.oldest_age if at_risk else 0

    def claims_per_unit(self, subjects: Collection[str], age: float) -> float:
        """Repeat claims count, and a claim on several subjects counts once. NaN unless observed from new to `age`."""
        for cover in {self.covers.of(self._scope, subject) for subject in subjects}:
            at_risk = self._at_risk.get(cover)
            if not at_risk or not 0 < age <= at_risk.oldest_age or at_risk.first_entry_age > 0:
                return math.nan
        claims = self._claims_of(subjects)
        # A claim that names subjects of different covers is counted under the cover that lasts longest.
        order = np.argsort(-claims["end_age"], kind="stable")
        claims = select_claims(claims, order[np.unique(claims["claim"][order], return_index=True)[1]])
        ages = _claim_ages(claims)
        increments = self._shares_of_units(claims["cover"], ages) * _counts(claims)
        return float(increments[ages <= age].sum())

    def aged_costs(self, subjects: Collection[str]) -> dict[int, AgedCosts]:
        """The cost of the subjects' aged claims, by cover."""
        claims = self._claims_of(subjects)
        columns = _claim_ages(claims), _counts(claims), np.nan_to_num(claims["cost"]) * _counts(claims)
        return {
            int(cover): AgedCosts(*(column[claims["cover"] == cover] for column in columns))
            for cover in np.unique(claims["cover"])
        }

    def cost_to_come(self, subjects: Collection[str], costs: Mapping[int, AgedCosts]) -> float:
        """What the units now in service will cost until each cover ends, if they claim as older units did."""
        covers = {self.covers.of(self._scope, subject) for subject in subjects} | set(costs)
        if not all(map(self._has_end, covers)):
            return math.nan
        return sum(self._cost_to_come(cover, costs[cover]) for cover in costs if cover in self._at_risk)

    def _has_end(self, cover: int) -> bool:
        if self.covers.own and math.isfinite(self.covers.shortest_age(cover)):
            return True  # one cover may have run out for every unit while another still runs
        return cover in self._at_risk and self._at_risk[cover].has_warranty

    def _claims_of(self, subjects: Collection[str]) -> ClaimColumns:
        found = {name: self._claims[name] for name in subjects if name in self._claims}
        covers = [np.full(len(claims), self.covers.of(self._scope, name)) for name, claims in found.items()]
        return joined(list(found.values())) | {"cover": np.concatenate([np.empty(0), *covers])}

    def _units_at_risk(self, covers: Floats, ages: Floats) -> Floats:
        units = np.zeros(len(ages))
        for cover, at_risk in self._at_risk.items():
            units[covers == cover] = at_risk.units_at(ages[covers == cover])
        return units

    def _surviving_share(self, ages: Floats, *, just_before: bool = False) -> Floats:
        steps = np.searchsorted(self._failure_ages, ages, side="left" if just_before else "right")
        return np.asarray(self._survival[steps])

    def _shares_of_units(self, covers: Floats, ages: Floats) -> Floats:
        """What one claim adds to the claims per unit. If failures end lives, this is the Aalen-Johansen estimator."""
        units = self._units_at_risk(covers, ages)
        return self._surviving_share(ages, just_before=True) / np.where(units > 1e-9, units, np.inf)

    def _cost_to_come(self, cover: int, aged: AgedCosts) -> float:
        at_risk, ages = self._at_risk[cover], aged.ages
        shares = self._shares_of_units(np.full(len(ages), cover), ages)
        increments, cost_increments = aged.claims * shares, aged.costs * shares
        first_age, last_age = at_risk.first_entry_age, at_risk.well_observed_age
        if not last_age or not cost_increments.any():
            return 0.0
        is_early, is_late = ages <= last_age / 2, (ages > last_age / 2) & (ages <= last_age)
        has_trend = min(aged.claims[is_early].sum(), aged.claims[is_late].sum()) >= _FEWEST_FOR_TREND and not first_age
        # Beyond the well-observed age, the curve follows the power law through its values at half and all of that age.
        # The power comes from counts of claims, which are steadier than costs.
        power = math.log2(1 + increments[is_late].sum() / increments[is_early].sum()) if has_trend else 1
        cost_by_last_age = cost_increments[ages <= last_age].sum()

        def mean_cumulative_cost(by_age: Floats) -> Floats:
            observed = sum_below(ages, cost_increments, by_age, inclusive=True)
            growth = (np.maximum(by_age - first_age, 0) / (last_age - first_age)) ** power
            return np.where(by_age <= last_age, observed, cost_by_last_age * growth)

        surviving = np.maximum(self._surviving_share(np.minimum(at_risk.current_ages, last_age)), 1e-9)
        by_end_of_cover, so_far = mean_cumulative_cost(np.array([at_risk.cover_ages, at_risk.current_ages]))
        return float(at_risk.covered_units @ ((by_end_of_cover - so_far) / surviving))


def _counts(claims: ClaimColumns) -> Floats:
    """The claims that each row stands for. A unit whose window has no length was never at risk, and counts for none."""
    return np.where(claims["end_age"] > claims["entry_age"], claims["units"], 0)


def _claim_ages(claims: ClaimColumns) -> Floats:
    """The age at which each claim is counted. It is kept within its unit's window, so that the unit is at risk then."""
    return np.asarray(np.clip(claims["age_to"], np.nextafter(claims["entry_age"], np.inf), claims["end_age"]))
