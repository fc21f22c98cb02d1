"""Claims per unit at equal age, and the cost still to come under warranty."""

import math

import numpy as np

from relwarehouse.plugin import Records
from relwarehouse.stats import at_risk
from relwarehouse_plugins._common.ages import sum_below, well_observed_age
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._common.regrouped_lives import Columns, where

# With fewer claims than this in either half of the ages, their rate is carried on as constant.
_FEWEST_FOR_TREND = 5


class Exposure:
    """One population. `ending` are all its aged claims at one scope, which end lives unless it is repairable."""

    def __init__(self, watched: Records, ending: Columns) -> None:
        self._windows = watched["entry_age"], watched["end_age"], watched["units"]
        self.well_observed = well_observed_age(watched)
        self.oldest, self.youngest = float(watched["end_age"].max()), float(watched["entry_age"].min())
        covered = watched["cover_age"] > watched["end_age"]
        self._now, self._cover, self._covered = (watched[name][covered] for name in ("end_age", "cover_age", "units"))
        self.has_warranty = bool(np.isfinite(watched["cover_age"]).any())
        self.last_cover = float(self._cover.max(initial=0))
        failed = where(ending, (ending["used"] > 0) & (not watched["repairable"][0]))
        failed = where(failed, np.unique(failed["unit"], return_index=True)[1])
        self._ends, owner = np.unique(self._ages(failed), return_inverse=True)
        self._hazards = np.bincount(owner, failed["units"]) / self._at_risk(self._ends)
        self._surviving = np.cumprod(np.concatenate([[1], 1 - np.minimum(self._hazards, 1)]))
        self._known = np.unique(np.concatenate([[0], watched["entry_age"], watched["end_age"]]))
        self._risk = self._at_risk(self._known)

    def _at_risk(self, ages: Floats) -> Floats:
        return np.maximum(at_risk(*self._windows, ages), 1e-9)

    @staticmethod
    def _ages(claims: Columns) -> Floats:
        """Where each claim is counted: within its own unit's window, so that someone is always at risk."""
        return np.asarray(np.clip(claims["age_to"], np.nextafter(claims["entry_age"], np.inf), claims["end_age"]))

    def _alive(self, ages: Floats, *, before: bool = False) -> Floats:
        return np.asarray(self._surviving[np.searchsorted(self._ends, ages, side="left" if before else "right")])

    def _shares(self, claims: Columns) -> tuple[Floats, Floats]:
        """Each claim's age, and what it adds to the claims per unit (Aalen and Johansen's, if failures end lives)."""
        ages = self._ages(claims)
        risk = self._risk[np.searchsorted(self._known, ages)]
        shares = np.where(claims["end_age"] > claims["entry_age"], claims["units"] / risk, 0)
        return ages, shares * self._alive(ages, before=True)

    def measures(self, claims: Columns, age: float) -> tuple[float, float]:
        """These claims per unit by this age, and their cost to come."""
        ages, shares = self._shares(claims)
        return self._per_unit(claims["claim"], ages, shares, age), self._cost_to_come(claims["cost"], ages, shares)

    def _per_unit(self, numbers: Floats, ages: Floats, shares: Floats, age: float) -> float:
        """Repeats included, and each claim once. NaN unless units were watched from new to that age."""
        if not 0 < age <= self.oldest or self.youngest > 0:
            return math.nan
        once = np.unique(numbers, return_index=True)[1]
        return float(shares[once][ages[once] <= age].sum())

    def _cost_to_come(self, costs: Floats, ages: Floats, shares: Floats) -> float:
        """What the units now in service will cost until their cover ends, if they claim as older ones did."""
        if not self.has_warranty:
            return math.nan
        costs, reach = np.nan_to_num(costs) * shares, self.well_observed
        if not reach or not costs.any():
            return 0.0
        early, late = ages <= reach / 2, (ages > reach / 2) & (ages <= reach)
        has_trend = min(early.sum(), late.sum()) >= _FEWEST_FOR_TREND and not self.youngest
        # The power law through the curve at half its reach and at its reach; counts are steadier than costs.
        power = math.log2(1 + shares[late].sum() / shares[early].sum()) if has_trend else 1
        level = costs[ages <= reach].sum()

        def curve(at: Floats) -> Floats:
            beyond = (np.maximum(at - self.youngest, 0) / (reach - self.youngest)) ** power
            return np.where(at <= reach, sum_below(ages, costs, at, inclusive=True), level * beyond)

        alive = np.maximum(self._alive(np.minimum(self._now, reach)), 1e-9)
        at_end, now = curve(np.array([self._cover, self._now]))
        return float(self._covered @ ((at_end - now) / alive))
