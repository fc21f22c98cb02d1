"""The log-likelihood of many groups at once, with its derivatives, for any location-scale family.

Each group's log ages are centred and scaled to y, so the unit of time cannot matter, and z = slope * y - offset.
In (offset, slope) the log-likelihood is concave unless there is late entry. See "Fitting" in docs/methods.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats.families import Family
from relwarehouse.stats.lives import Floats, Lives

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Rows:
    """Rows of one kind, sorted by group."""

    sizes: NDArray[np.intp]  # rows in each group
    weight: Floats
    y: Floats
    y_from: Floats | None = None  # start of an interval; minus infinity for age 0

    def spread(self, per_group: Floats) -> Floats:
        return np.repeat(per_group, self.sizes)

    def totals(self, *terms: Floats) -> Floats:
        sums = np.zeros((len(terms), len(self.sizes)))
        has_rows = self.sizes > 0
        starts = (np.cumsum(self.sizes) - self.sizes)[has_rows]
        for total, term in zip(sums, terms, strict=True):
            total[has_rows] = np.add.reduceat(self.weight * term, starts)
        return sums

    def only(self, groups: Mask) -> "_Rows":
        kept = np.repeat(groups, self.sizes)
        return _Rows(
            self.sizes[groups], self.weight[kept], self.y[kept], None if self.y_from is None else self.y_from[kept]
        )


@dataclass(frozen=True)
class Likelihood:
    family: Family
    centre: Floats  # y = (ln t - centre) / spread
    spread: Floats
    exact: _Rows
    beyond: _Rows  # survivors, and late entries with a negative weight
    between: _Rows
    exact_count: Floats
    failures: Floats
    constant: Floats  # from the density of y to that of t

    @classmethod
    def of(cls, groups: Sequence[Lives], family: Family, fixed_sigma: float | None) -> Self:
        """Every group must have a failure. With `fixed_sigma`, that sigma is a slope of 1."""
        count = len(groups)
        group = np.repeat(np.arange(count), [len(lives.units) for lives in groups])
        start, end, units, entry = (
            np.concatenate([getattr(lives, name) for lives in groups])
            for name in ("age_from", "age_to", "units", "entry_age")
        )
        failed, is_exact = np.isfinite(end), end == start

        def total(rows: Mask, values: Floats) -> Floats:
            return np.asarray(np.bincount(group[rows], units[rows] * values, count), dtype=float)

        failures = total(failed, np.ones(1))
        centre = np.log([lives.oldest_age for lives in groups])
        # Under heavy censoring this is close to a Weibull's own sigma.
        spread = centre - total(failed, np.log(start[failed] / 2 + end[failed] / 2)) / failures
        spread = np.maximum(spread, 1e-12) if fixed_sigma is None else np.full(count, fixed_sigma)

        def rows(owner: NDArray[np.intp], weight: Floats, *ages: Floats) -> _Rows:
            with np.errstate(divide="ignore"):
                scaled = [(np.log(age) - centre[owner]) / spread[owner] for age in ages]
            return _Rows(np.bincount(owner, minlength=count), weight, *scaled)

        survived, late, within = ~failed & (start > entry), (entry > 0) & (failed | (start > entry)), failed & ~is_exact
        owner = np.concatenate([group[survived], group[late]])
        order = np.argsort(owner, kind="stable")
        weight, age = np.concatenate([units[survived], -units[late]]), np.concatenate([start[survived], entry[late]])
        return cls(
            family,
            centre,
            spread,
            exact=rows(group[is_exact], units[is_exact], start[is_exact]),
            beyond=rows(owner[order], weight[order], age[order]),
            between=rows(group[within], units[within], end[within], start[within]),
            exact_count=total(is_exact, np.ones(1)),
            failures=failures,
            constant=-total(is_exact, np.log(start[is_exact]) + np.log(spread[group[is_exact]])),
        )

    def only(self, groups: Mask) -> "Likelihood":
        rows = (part.only(groups) for part in (self.exact, self.beyond, self.between))
        exact, beyond, between = rows
        return Likelihood(
            self.family, self.centre[groups], self.spread[groups], exact, beyond, between,
            self.exact_count[groups], self.failures[groups], self.constant[groups],
        )  # fmt: skip

    def first_offset(self) -> Floats:
        """At slope 1, the offset at which a Weibull would expect the failures that were seen."""
        exposure = sum(rows.totals(np.exp(rows.y))[0] for rows in (self.exact, self.beyond, self.between))
        share = -np.expm1(-self.failures / np.maximum(exposure, 1e-300))
        return -self.family.quantile(np.clip(share, 1e-300, 0.999))

    def evaluate(self, offset: Floats, slope: Floats) -> Floats:
        """Six rows: the value less `constant`, the gradient in (offset, slope), and the Hessian's oo, os and ss."""
        exact, beyond = self.exact, self.beyond
        sums = _chain(exact, *self.family.log_density(exact.spread(slope) * exact.y - exact.spread(offset)))
        sums[0] += self.exact_count * np.log(slope)
        sums[2] += self.exact_count / slope
        sums[5] -= self.exact_count / slope**2
        z = beyond.spread(slope) * beyond.y - beyond.spread(offset)
        log_survival, hazard = self.family.log_survival(z)
        sums += _chain(beyond, log_survival, -hazard, -hazard * (hazard + self.family.log_density(z)[1]))
        if len(self.between.y):
            sums += self._intervals(offset, slope)
        return sums

    def _intervals(self, offset: Floats, slope: Floats) -> Floats:
        rows = self.between
        assert rows.y_from is not None
        from_zero = np.isinf(rows.y_from)
        y1, y2 = np.where(from_zero, rows.y, rows.y_from), rows.y
        z1, z2 = (rows.spread(slope) * y - rows.spread(offset) for y in (y1, y2))
        log_s1 = np.where(from_zero, 0, self.family.log_survival(z1)[0])
        log_share = log_s1 + np.log(-np.expm1(self.family.log_survival(z2)[0] - log_s1))
        (log_f1, rise1, _), (log_f2, rise2, _) = self.family.log_density(z1), self.family.log_density(z2)
        u1, u2 = np.where(from_zero, 0, np.exp(log_f1 - log_share)), np.exp(log_f2 - log_share)
        # Far in the upper tail the density is 0 and its logarithm's slope infinite.
        v1, v2 = np.where(u1 > 0, u1 * rise1, 0), np.where(u2 > 0, u2 * rise2, 0)
        by_offset, by_slope = u1 - u2, u2 * y2 - u1 * y1
        return rows.totals(
            log_share,
            by_offset,
            by_slope,
            v2 - v1 - by_offset**2,
            v1 * y1 - v2 * y2 - by_offset * by_slope,
            v2 * y2**2 - v1 * y1**2 - by_slope**2,
        )


def _chain(rows: _Rows, value: Floats, first: Floats, second: Floats) -> Floats:
    """From derivatives in z to sums of derivatives in (offset, slope)."""
    second_y = second * rows.y
    sums = rows.totals(value, first, first * rows.y, second, second_y, second_y * rows.y)
    sums[[1, 4]] *= -1
    return sums
