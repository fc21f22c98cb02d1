"""The log-likelihood of many groups at once, with its derivatives, for any location-scale family.

Each group's log ages (or ages) are centred and scaled to y, so that the unit of time cannot affect the fit. The
parameters are an offset and a slope, with z = slope * y - offset. In these parameters the log-likelihood is concave,
unless there is late entry. See "Fitting" in docs/methods.md.

Here and in the modules that use this one, oo, os and ss are the Hessian's entries for the offset (o) and the slope (s).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relwarehouse.stats.distributions import Distribution
from relwarehouse.stats.families import Differentiable, Family
from relwarehouse.stats.lives import Counts, Floats, Mask
from relwarehouse.stats.rows import Rows
from relwarehouse.stats.stacks import Stack

_DIFFERENCE_STEP = 1e-4


@dataclass(frozen=True)
class Likelihood:
    family: Family
    centre: Floats  # y = (x - centre) / spread
    spread: Floats
    exact: Rows  # failures at an exact age
    censored: Rows  # suspensions, and late entries with a negative weight
    intervals: Rows  # failures within an interval
    exact_count: Floats
    failures: Floats
    may_have_other_peaks: Mask
    constant: Floats  # converts the log-likelihood from the scale of y to the scale of age

    @classmethod
    def of(cls, stack: Stack, distribution: Distribution, fixed_sigma: float | None) -> Self:
        """Every group must have a failure. With `fixed_sigma`, the ages are scaled so that the slope is 1."""
        start, end, units, entry = stack.age_from, stack.age_to, stack.units, stack.entry_age
        group_count, failed, x = len(stack.sizes), stack.failure_rows, distribution.x
        is_exact, has_exposure = end[failed] == start[failed], start > entry
        exact, in_interval = failed[is_exact], failed[~is_exact]
        survived = np.flatnonzero(np.isinf(end) & has_exposure)

        def group_of(rows: Counts) -> Counts:
            return np.arange(group_count).repeat(stack.sizes_of(rows))

        def total(rows: Counts, values: Floats | float = 1) -> Floats:
            return np.asarray(np.bincount(group_of(rows), units[rows] * values, group_count), dtype=float)

        failures, centre = total(failed), x(stack.oldest_age)
        # The failures' mean distance from the oldest age. Under heavy censoring, it is close to a Weibull's sigma.
        spread = centre - total(failed, x(start[failed] / 2 + end[failed] / 2)) / failures
        min_spread = 1e-12 if distribution.on_log_age else 1e-12 * centre
        spread = np.maximum(spread, min_spread) if fixed_sigma is None else np.full(group_count, fixed_sigma)

        def scaled(sizes: Counts, ages: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                y = x(ages) - centre.repeat(sizes)
            y /= spread.repeat(sizes)
            y[ages == 0] = -np.inf
            return y

        def rows(chosen: Counts, *ages: Floats) -> Rows:
            sizes = stack.sizes_of(chosen)
            return Rows(sizes, units[chosen], *(scaled(sizes, age[chosen]) for age in ages))

        censored, may_have_other_peaks = rows(survived, start), np.zeros(group_count, dtype=bool)
        if entry.any():
            late = np.flatnonzero((entry > 0) & (np.isfinite(end) | has_exposure))
            entries = rows(late, entry)
            order = np.argsort(np.concatenate([group_of(survived), group_of(late)]), kind="stable")
            weight, y = np.concatenate([censored.weight, -entries.weight]), np.concatenate([censored.y, entries.y])
            censored = Rows(censored.sizes + entries.sizes, weight[order], y[order])
            # Late entry can add a peak at which most units fail young. Many survivors observed from new rule that out.
            survivors_from_new = total(survived[entry[survived] == 0])
            may_have_other_peaks = (entries.sizes > 0) & (survivors_from_new < 20 * failures)
        log_exact_ages = np.log(start[exact]) if distribution.on_log_age else 0
        return cls(
            distribution.family,
            centre,
            spread,
            exact=rows(exact, start),
            censored=censored,
            intervals=rows(in_interval, end, start),
            exact_count=total(exact),
            failures=failures,
            may_have_other_peaks=may_have_other_peaks,
            constant=-total(exact, log_exact_ages + np.log(spread)[group_of(exact)]),
        )

    def only(self, groups: Mask) -> "Likelihood":
        if groups.all():
            return self
        exact, censored, intervals = (rows.only(groups) for rows in (self.exact, self.censored, self.intervals))
        return Likelihood(
            self.family, self.centre[groups], self.spread[groups], exact, censored, intervals,
            self.exact_count[groups], self.failures[groups], self.may_have_other_peaks[groups], self.constant[groups],
        )  # fmt: skip

    def starting_offset(self, slope: float) -> Floats:
        """The offset at which a Weibull with this slope would expect the observed number of failures."""
        exposure = sum(rows.total(np.exp(slope * rows.y)) for rows in (self.exact, self.censored, self.intervals))
        share = -np.expm1(-self.failures / np.maximum(exposure, 1e-300))
        return -self.family.quantile(np.clip(share, 1e-300, 1 - 1e-3 * min(slope, 1) ** 3), self.spread / slope)

    def condensed(self, slope: Floats, width: float) -> "Likelihood":
        """An approximation with far fewer rows, valid near this slope.

        With cells that are 0.2 wide in z, its error is about 1e-7 per failure.
        """
        return replace(self, exact=self.exact.condensed(slope, width), censored=self.censored.condensed(slope, width))

    def values(self, offset: Floats, slope: Floats) -> Floats:
        """The log-likelihood minus `constant`. The last axis runs over the groups; other axes hold trial values."""
        family, sigma = self.family, self.spread / slope

        def z_and_sigma(rows: Rows, y: Floats) -> tuple[Floats, Floats]:
            z = rows.z(offset, slope, y)
            return z, z if isinstance(family, Differentiable) else rows.per_row(sigma)

        total = self.exact_count * np.log(slope)
        total += self.exact.total(family.log_density(*z_and_sigma(self.exact, self.exact.y)))
        total += self.censored.total(family.log_survival(*z_and_sigma(self.censored, self.censored.y)))
        rows = self.intervals
        if len(rows.y):
            assert rows.y_from is not None
            start, end = (family.log_survival(*z_and_sigma(rows, y)) for y in (rows.y_from, rows.y))
            total += rows.total(start + np.log(-np.expm1(end - start)))
        return total

    def evaluate(self, offset: Floats, slope: Floats) -> Floats:
        """Six rows: the value minus `constant`, the gradient in offset and slope, and the Hessian's oo, os and ss."""
        exact, censored, family = self.exact, self.censored, self.family
        if not isinstance(family, Differentiable):
            return self._by_finite_differences(offset, slope)
        sums = _chain_rule(exact, *family.density_terms(exact.z(offset, slope)))
        sums[0] += self.exact_count * np.log(slope)
        sums[2] += self.exact_count / slope
        sums[5] -= self.exact_count / slope**2
        sums += _chain_rule(censored, *family.survival_terms(censored.z(offset, slope)))
        if len(self.intervals.y):
            sums += self._interval_terms(family, offset, slope)
        return sums

    def _by_finite_differences(self, offset: Floats, slope: Floats) -> Floats:
        a, b = _DIFFERENCE_STEP, _DIFFERENCE_STEP * slope
        moves = np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])[..., None]
        here, right, left, up, down, both, neither = self.values(offset + a * moves[0], slope + b * moves[1])
        across, along = right + left - 2 * here, up + down - 2 * here
        mixed = (both + neither - 2 * here - across - along) / (2 * a * b)
        return np.array([here, (right - left) / (2 * a), (up - down) / (2 * b), across / a**2, mixed, along / b**2])

    def _interval_terms(self, family: Differentiable, offset: Floats, slope: Floats) -> Floats:
        """The interval-censored failures' part of `evaluate`. Names end in 1 at an interval's start, 2 at its end."""
        rows = self.intervals
        assert rows.y_from is not None
        from_zero = np.isinf(rows.y_from)
        y1, y2 = np.where(from_zero, rows.y, rows.y_from), rows.y
        z1, z2 = (rows.z(offset, slope, y) for y in (y1, y2))
        log_s1 = np.where(from_zero, 0, family.log_survival(z1, z1))
        log_share = log_s1 + np.log(-np.expm1(family.log_survival(z2, z2) - log_s1))
        (log_f1, log_f1_slope, _), (log_f2, log_f2_slope, _) = family.density_terms(z1), family.density_terms(z2)
        u1, u2 = np.where(from_zero, 0, np.exp(log_f1 - log_share)), np.exp(log_f2 - log_share)
        # Far in the upper tail, the density is 0 and the slope of its logarithm is infinite.
        v1, v2 = np.where(u1 > 0, u1 * log_f1_slope, 0), np.where(u2 > 0, u2 * log_f2_slope, 0)
        by_offset, by_slope = u1 - u2, u2 * y2 - u1 * y1
        terms = (
            log_share,
            by_offset,
            by_slope,
            v2 - v1 - by_offset**2,
            v1 * y1 - v2 * y2 - by_offset * by_slope,
            v2 * y2**2 - v1 * y1**2 - by_slope**2,
        )
        return rows.total(np.array(terms))


def _chain_rule(rows: Rows, value: Floats, first: Floats, second: Floats) -> Floats:
    """Turn each row's value and its two derivatives in z into the six rows of `Likelihood.evaluate`."""
    second_y = second * rows.y
    oo, os, ss = rows.total(second), rows.total(second_y), rows.total(second_y * rows.y)
    if value is first is second:  # true for a Weibull's suspensions, and it saves three sums
        return np.array([oo, -oo, os, oo, -os, ss])
    return np.array([rows.total(value), -rows.total(first), rows.total(first * rows.y), oo, -os, ss])
