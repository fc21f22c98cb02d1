"""The log-likelihood of many groups at once, with its derivatives, for any location-scale family.

Each group's log ages (or ages) are centred and scaled to y, so the unit of time cannot matter, and z = slope * y - offset.
In (offset, slope) the log-likelihood is concave unless there is late entry. See "Fitting" in docs/methods.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats.distributions import Distribution
from relwarehouse.stats.families import Differentiable, Family
from relwarehouse.stats.lives import Floats, Lives

Mask = NDArray[np.bool_]

_DIFFERENCE = 1e-4
_CELL = 0.2  # in z


@dataclass(frozen=True)
class _Rows:
    """Rows of one kind, sorted by group."""

    sizes: NDArray[np.intp]  # rows in each group
    weight: Floats
    y: Floats
    y_from: Floats | None = None  # start of an interval; minus infinity for age 0

    def spread(self, per_group: Floats) -> Floats:
        return np.repeat(per_group, self.sizes, axis=-1)

    def totals(self, *terms: Floats) -> Floats:
        sums = np.zeros((len(terms), *terms[0].shape[:-1], len(self.sizes)))
        has_rows = self.sizes > 0
        starts = (np.cumsum(self.sizes) - self.sizes)[has_rows]
        for total, term in zip(sums, terms, strict=True):
            total[..., has_rows] = np.add.reduceat(self.weight * term, starts, axis=-1)
        return sums

    def only(self, groups: Mask) -> "_Rows":
        kept = np.repeat(groups, self.sizes)
        return _Rows(
            self.sizes[groups], self.weight[kept], self.y[kept], None if self.y_from is None else self.y_from[kept]
        )

    def condensed(self, slope: Floats) -> "_Rows":
        """Two rows for each narrow cell of z, with the cell's weight and first three moments (Gauss's rule)."""
        group = np.repeat(np.arange(len(self.sizes)), self.sizes)
        place = np.clip(np.floor(self.y * slope[group] / _CELL), -(2**30), 0).astype(np.int64)
        keys, cell = np.unique(group * 2**32 - 2 * place + (self.weight < 0), return_inverse=True)
        weight = np.bincount(cell, self.weight)
        mean = np.bincount(cell, self.weight * self.y) / weight
        away = self.y - mean[cell]
        variance = np.bincount(cell, self.weight * away * away) / weight
        skew = np.bincount(cell, self.weight * away * away * away) / weight / np.maximum(variance, 1e-200)
        gap = np.sqrt(skew * skew + 4 * variance)
        upper = np.where(gap > 0, (1 - skew / np.maximum(gap, 1e-200)) / 2, 0)
        weights = np.column_stack([weight * (1 - upper), weight * upper]).ravel()
        y = np.column_stack([mean + (skew - gap) / 2, mean + (skew + gap) / 2]).ravel()
        kept = weights != 0
        sizes = np.bincount(np.repeat(keys >> 32, 2)[kept], minlength=len(self.sizes))
        return _Rows(sizes, weights[kept], y[kept])


@dataclass(frozen=True)
class Likelihood:
    family: Family
    centre: Floats  # y = (x - centre) / spread
    spread: Floats
    exact: _Rows
    beyond: _Rows  # survivors, and late entries with a negative weight
    between: _Rows
    exact_count: Floats
    failures: Floats
    may_have_other_peaks: Mask
    constant: Floats  # from the density of y to that of t

    @classmethod
    def of(cls, groups: Sequence[Lives], distribution: Distribution, fixed_sigma: float | None) -> Self:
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
        x = distribution.x
        centre = x(np.array([lives.oldest_age for lives in groups]))
        # Under heavy censoring this is close to a Weibull's own sigma.
        spread = centre - total(failed, x(start[failed] / 2 + end[failed] / 2)) / failures
        least = 1e-12 if distribution.on_log_age else 1e-12 * centre
        spread = np.maximum(spread, least) if fixed_sigma is None else np.full(count, fixed_sigma)

        def rows(owner: NDArray[np.intp], weight: Floats, *ages: Floats) -> _Rows:
            with np.errstate(divide="ignore"):
                scaled = [np.where(age > 0, (x(age) - centre[owner]) / spread[owner], -np.inf) for age in ages]
            return _Rows(np.bincount(owner, minlength=count), weight, *scaled)

        survived, late, within = ~failed & (start > entry), (entry > 0) & (failed | (start > entry)), failed & ~is_exact
        owner = np.concatenate([group[survived], group[late]])
        order = np.argsort(owner, kind="stable")
        weight, age = np.concatenate([units[survived], -units[late]]), np.concatenate([start[survived], entry[late]])
        return cls(
            distribution.family,
            centre,
            spread,
            exact=rows(group[is_exact], units[is_exact], start[is_exact]),
            beyond=rows(owner[order], weight[order], age[order]),
            between=rows(group[within], units[within], end[within], start[within]),
            exact_count=total(is_exact, np.ones(1)),
            failures=failures,
            # Late entry can add a peak at which most units fail young, unless many are seen to survive from new.
            may_have_other_peaks=(total(late, np.ones(1)) > 0) & (total(survived & ~late, np.ones(1)) < 20 * failures),
            constant=-total(
                is_exact, np.log(start[is_exact]) * distribution.on_log_age + np.log(spread[group[is_exact]])
            ),
        )

    def only(self, groups: Mask) -> "Likelihood":
        rows = (part.only(groups) for part in (self.exact, self.beyond, self.between))
        exact, beyond, between = rows
        return Likelihood(
            self.family, self.centre[groups], self.spread[groups], exact, beyond, between,
            self.exact_count[groups], self.failures[groups], self.may_have_other_peaks[groups], self.constant[groups],
        )  # fmt: skip

    def first_offset(self, slope: float) -> Floats:
        """At this slope, the offset at which a Weibull would expect the failures that were seen."""
        exposure = sum(rows.totals(np.exp(slope * rows.y))[0] for rows in (self.exact, self.beyond, self.between))
        share = -np.expm1(-self.failures / np.maximum(exposure, 1e-300))
        return -self.family.quantile(np.clip(share, 1e-300, 1 - 1e-3 * min(slope, 1) ** 3), self.spread / slope)

    def condensed(self, slope: Floats) -> "Likelihood":
        """The same near this slope, to about 1e-7 per failure, on far fewer rows."""
        return replace(self, exact=self.exact.condensed(slope), beyond=self.beyond.condensed(slope))

    def values(self, offset: Floats, slope: Floats) -> Floats:
        """The log-likelihood less `constant`. The last axis runs over the groups; any others hold trial points."""
        family, sigma = self.family, self.spread / slope

        def at(rows: _Rows, y: Floats) -> tuple[Floats, Floats]:
            z = rows.spread(slope) * y - rows.spread(offset)
            return z, z if isinstance(family, Differentiable) else rows.spread(sigma)

        total = self.exact_count * np.log(slope)
        total += self.exact.totals(family.log_density(*at(self.exact, self.exact.y)))[0]
        total += self.beyond.totals(family.log_survival(*at(self.beyond, self.beyond.y)))[0]
        if len((rows := self.between).y):
            assert rows.y_from is not None
            start, end = (family.log_survival(*at(rows, y)) for y in (rows.y_from, rows.y))
            total += rows.totals(start + np.log(-np.expm1(end - start)))[0]
        return total

    def evaluate(self, offset: Floats, slope: Floats) -> Floats:
        """Six rows: the value less `constant`, the gradient in (offset, slope), and the Hessian's oo, os and ss."""
        exact, beyond, family = self.exact, self.beyond, self.family
        if not isinstance(family, Differentiable):
            return self._differences(offset, slope)
        sums = _chain(exact, *family.density_terms(exact.spread(slope) * exact.y - exact.spread(offset)))
        sums[0] += self.exact_count * np.log(slope)
        sums[2] += self.exact_count / slope
        sums[5] -= self.exact_count / slope**2
        sums += _chain(beyond, *family.survival_terms(beyond.spread(slope) * beyond.y - beyond.spread(offset)))
        if len(self.between.y):
            sums += self._intervals(family, offset, slope)
        return sums

    def _differences(self, offset: Floats, slope: Floats) -> Floats:
        a, b = _DIFFERENCE, _DIFFERENCE * slope
        moves = np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])[..., None]
        here, right, left, up, down, both, neither = self.values(offset + a * moves[0], slope + b * moves[1])
        across, along = right + left - 2 * here, up + down - 2 * here
        mixed = (both + neither - 2 * here - across - along) / (2 * a * b)
        return np.array([here, (right - left) / (2 * a), (up - down) / (2 * b), across / a**2, mixed, along / b**2])

    def _intervals(self, family: Differentiable, offset: Floats, slope: Floats) -> Floats:
        rows = self.between
        assert rows.y_from is not None
        from_zero = np.isinf(rows.y_from)
        y1, y2 = np.where(from_zero, rows.y, rows.y_from), rows.y
        z1, z2 = (rows.spread(slope) * y - rows.spread(offset) for y in (y1, y2))
        log_s1 = np.where(from_zero, 0, family.log_survival(z1, z1))
        log_share = log_s1 + np.log(-np.expm1(family.log_survival(z2, z2) - log_s1))
        (log_f1, rise1, _), (log_f2, rise2, _) = family.density_terms(z1), family.density_terms(z2)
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
