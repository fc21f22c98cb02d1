"""Simulated fleets whose future is known, counted into the arrays that the warranty analyzers work on.

A fleet is one model: 100,000 units built evenly over 28 months, four codes, 24 months of cover, and a sales lag that
is gamma with shape 3 and a mean of 60 days. A repair renews the part. Days count from 2022-01-01.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from relwarehouse.plugin import Group
from relwarehouse.stats.reporting_lag import estimate_lag
from relwarehouse_plugins._warranty.fleet import ClaimRows, Cover, Fleet, Modes, Stock

FIRST_MONTH = np.datetime64("2022-01")
_DATES = FIRST_MONTH.astype("datetime64[D]") + np.arange(3000)
_MONTHS = _DATES.astype("datetime64[M]")
MONTH_OF = (_MONTHS - FIRST_MONTH).astype(int)  # each day's month, counted from 0
_COVER_END_MONTHS = _MONTHS + 24
# The last day of cover, for each day of sale.
COVER_END = (
    np.minimum(
        _COVER_END_MONTHS.astype("datetime64[D]") + (_DATES - _MONTHS),
        (_COVER_END_MONTHS + 1).astype("datetime64[D]") - 1,
    )
    - _DATES[0]
).astype(int)
MEAN_COSTS = np.array([600.0, 150, 200, 60])  # of a claim, for each failure code


def month_end(month):
    """The last day of a month, where month 1 is January 2022."""
    return int(np.searchsorted(MONTH_OF, month)) - 1


def weibull(shape, scale, share=1.0):
    """A life distribution, as its distribution function and that function's inverse. Only `share` of the parts can fail."""
    return (
        lambda t: share * -np.expm1(-((t / scale) ** shape)),
        lambda p: scale * (-np.log1p(-p / share)) ** (1 / shape),
    )


def lognormal(mu, sigma):
    return lambda t: ndtr((np.log(t) - mu) / sigma), lambda p: np.exp(mu + sigma * ndtri(p))


# The life distributions of the four failure codes.
FAMILIES = {
    "weibull": [weibull(2.5, 3000), weibull(2, 5000), weibull(3, 3000), weibull(1.5, 12_000)],
    "lognormal": [lognormal(8.5, 1), lognormal(9.5, 1.4), lognormal(8, 0.6), lognormal(11, 2)],
    "weak": [weibull(1.5, 120, 0.02), weibull(1.2, 45, 0.01), weibull(2, 300, 0.02), weibull(1, 50_000)],
    "constant": [weibull(1, 25_000)] * 4,
}


@dataclass
class Simulated:
    """A fleet's whole history, including what is still in the future at any as-of date. Dates are day numbers."""

    built: np.ndarray  # this field and the next have an entry for each unit
    sold: np.ndarray
    unit: np.ndarray  # this field and the rest have an entry for each claim
    code: np.ndarray
    failed: np.ndarray
    reported: np.ndarray
    is_first: np.ndarray
    cost: np.ndarray

    def add_claims(self, unit, failed):
        """Adds first failures of code 0 on these units and days, each reported on the same day."""
        planted = {"unit": unit, "code": 0, "failed": failed, "reported": failed, "is_first": True, "cost": 100}
        for name, values in planted.items():
            setattr(self, name, np.append(getattr(self, name), np.broadcast_to(values, len(unit))))

    def outcome(self, month, months=12):
        """The number and cost of the claims in the `months` after `month`, from the units built by the end of `month`."""
        day = month_end(month)
        in_period = (self.built[self.unit] <= day) & (self.failed > day) & (self.failed <= month_end(month + months))
        return in_period.sum(), self.cost[in_period].sum()

    def known(self, month, *, with_lag=False):
        """The fleet as the warehouse would count it at the end of a month."""
        day, lot = month_end(month), MONTH_OF[self.built]
        offset = FIRST_MONTH.astype(int)
        counts = np.bincount((lot * (day + 1) + self.sold)[self.sold <= day])
        lots, start = np.divmod(np.flatnonzero(counts), day + 1)
        end = COVER_END[start] - day
        stock = np.bincount(lot[(self.built <= day) & (self.sold > day)], minlength=1)
        arrived = self.reported if with_lag else self.failed
        seen = arrived <= day
        unit, failed, cost = self.unit[seen], self.failed[seen], self.cost[seen]
        codes, mode = np.unique(self.code[seen], return_inverse=True)
        sold, ones, claims = self.sold[unit], np.ones(len(unit)), np.bincount(mode).astype(float)
        age, names = np.maximum(failed - sold, 1), codes.astype(str).astype(object)
        lag = estimate_lag(arrived[seen] - failed, day - failed, ones) if with_lag else None
        return Fleet(
            group=Group(),
            as_of=_DATES[day].item(),
            warranty_months=24,
            cover=Cover(lots + offset, start - day, start - day, np.minimum(end, 0), end, counts[counts > 0] * 1.0),
            stock=Stock(np.flatnonzero(stock) + offset, stock[stock > 0] * 1.0),
            claims=ClaimRows(
                mode=mode,
                production_month=lot[unit] + offset,
                start=sold - day,
                end=COVER_END[sold] - day,
                age_from=age,
                age_to=age,
                known_day=arrived[seen] - day,
                is_first=self.is_first[seen],
                is_running=np.zeros(len(unit), dtype=bool),
                **dict.fromkeys(("mode_claims", "unit_claims", "priced"), ones),
                **dict.fromkeys(("cost", "prices"), cost),
            ),
            modes=Modes(
                code=names,
                component=np.full(len(codes), "unassigned", dtype=object),
                is_failure=np.ones(len(codes), dtype=bool),
                **dict.fromkeys(
                    ("claims", "unit_claims", "code_claims", "component_claims", "costed", "priced"), claims
                ),
                cost=np.bincount(mode, cost),
                prices=np.bincount(mode, cost),
                price_squares=np.bincount(mode, cost**2),
            ),
            reported_within=lag.reported if lag else np.ones(1),
            reported_if_slower=lag.reported_if_slower if lag else None,
        )


def simulate(family, seed, *, units=100_000, bad_month=None, mean_report_lag=30):
    """Simulates a fleet from one of `FAMILIES`. Units built in `bad_month` have four times the hazard in code 0."""
    random = np.random.default_rng([list(FAMILIES).index(family), seed])
    built = random.integers(0, month_end(28) + 1, units)
    sold = built + random.gamma(3, 20, units).round().astype(int)
    parts = []
    for code, (failed_by, age_at) in enumerate(FAMILIES[family]):
        unit, start = np.arange(units), sold + random.random(units)
        while len(unit):
            chance = random.random(len(unit))
            if bad_month and code == 0:
                chance = np.where(MONTH_OF[built[unit]] == bad_month - 1, 1 - (1 - chance) ** 0.25, chance)
            may_be_covered, is_first = chance < failed_by(740), len(unit) == units
            unit, start = unit[may_be_covered], start[may_be_covered] + age_at(chance[may_be_covered])
            covered = start.astype(int) <= COVER_END[sold[unit]]
            unit, start = unit[covered], start[covered]
            parts.append((unit, np.full(len(unit), code), start.astype(int), np.full(len(unit), is_first)))
    unit, code, failed, is_first = (np.concatenate(column) for column in zip(*parts, strict=True))
    reported = failed + random.geometric(1 / (mean_report_lag + 1), len(unit)) - 1
    cost = (MEAN_COSTS[code] * random.lognormal(-0.125, 0.5, len(unit))).round(2)
    return Simulated(built, sold, unit, code, failed, reported, is_first, cost)
