"""The log-likelihood of many groups at once, with its derivatives, for any location-scale family.

Each group's log ages (or ages) are centred and scaled to y, so the unit of time cannot matter, and z = slope * y - offset.
In (offset, slope) the log-likelihood is concave unless there is late entry. See "Fitting" in docs/methods.md.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from relwarehouse.stats.distributions import Distribution
from relwarehouse.stats.families import Differentiable, Family
from relwarehouse.stats.lives import Counts, Floats, Mask
from relwarehouse.stats.rows import Rows
from relwarehouse.stats.stacks import Stack

_DIFFERENCE = 1e-4


@dataclass(frozen=True)
class Likelihood:
    family: Family
    centre: Floats  # y = (x - centre) / spread
    spread: Floats
    exact: Rows
    beyond: Rows  # survivors, and late entries with a negative weight
    between: Rows
    exact_count: Floats
    failures: Floats
    may_have_other_peaks: Mask
    constant: Floats  # from the density of y to that of t

    @classmethod
    def of(cls, stack: Stack, distribution: Distribution, fixed_sigma: float | None) -> Self:
        """Every group must have a failure. With `fixed_sigma`, that sigma is a slope of 1."""
        start, end, units, entry = stack.age_from, stack.age_to, stack.units, stack.entry_age
        count, failed, x = len(stack.sizes), stack.failed, distribution.x
        is_exact, is_watched = end[failed] == start[failed], start > entry
        exact, within, survived = failed[is_exact], failed[~is_exact], np.flatnonzero(np.isinf(end) & is_watched)

        def owners(rows: Counts) -> Counts:
            return np.arange(count).repeat(stack.sizes_of(rows))

        def total(rows: Counts, values: Floats | float = 1) -> Floats:
            return np.asarray(np.bincount(owners(rows), units[rows] * values, count), dtype=float)

        failures, centre = total(failed), x(stack.oldest_age)
        # Under heavy censoring this is close to a Weibull's own sigma.
        spread = centre - total(failed, x(start[failed] / 2 + end[failed] / 2)) / failures
        least = 1e-12 if distribution.on_log_age else 1e-12 * centre
        spread = np.maximum(spread, least) if fixed_sigma is None else np.full(count, fixed_sigma)

        def scaled(sizes: Counts, ages: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                y = x(ages) - centre.repeat(sizes)
            y /= spread.repeat(sizes)
            y[ages == 0] = -np.inf
            return y

        def rows(chosen: Counts, *ages: Floats) -> Rows:
            sizes = stack.sizes_of(chosen)
            return Rows(sizes, units[chosen], *(scaled(sizes, age[chosen]) for age in ages))

        beyond, may_have_other_peaks = rows(survived, start), np.zeros(count, dtype=bool)
        if entry.any():
            late = np.flatnonzero((entry > 0) & (np.isfinite(end) | is_watched))
            entries = rows(late, entry)
            order = np.argsort(np.concatenate([owners(survived), owners(late)]), kind="stable")
            weight, y = np.concatenate([beyond.weight, -entries.weight]), np.concatenate([beyond.y, entries.y])
            beyond = Rows(beyond.sizes + entries.sizes, weight[order], y[order])
            # Late entry can add a peak at which most units fail young, unless many are seen to survive from new.
            may_have_other_peaks = (entries.sizes > 0) & (total(survived, 1.0 * (entry[survived] == 0)) < 20 * failures)
        return cls(
            distribution.family,
            centre,
            spread,
            exact=rows(exact, start),
            beyond=beyond,
            between=rows(within, end, start),
            exact_count=total(exact),
            failures=failures,
            may_have_other_peaks=may_have_other_peaks,
            constant=-total(exact, np.log(start[exact]) * distribution.on_log_age + np.log(spread)[owners(exact)]),
        )

    def only(self, groups: Mask) -> "Likelihood":
        if groups.all():
            return self
        exact, beyond, between = (part.only(groups) for part in (self.exact, self.beyond, self.between))
        return Likelihood(
            self.family, self.centre[groups], self.spread[groups], exact, beyond, between,
            self.exact_count[groups], self.failures[groups], self.may_have_other_peaks[groups], self.constant[groups],
        )  # fmt: skip

    def first_offset(self, slope: float) -> Floats:
        """At this slope, the offset at which a Weibull would expect the failures that were seen."""
        exposure = sum(rows.total(np.exp(slope * rows.y)) for rows in (self.exact, self.beyond, self.between))
        share = -np.expm1(-self.failures / np.maximum(exposure, 1e-300))
        return -self.family.quantile(np.clip(share, 1e-300, 1 - 1e-3 * min(slope, 1) ** 3), self.spread / slope)

    def condensed(self, slope: Floats, width: float) -> "Likelihood":
        """Nearly the same near this slope, on far fewer rows. Cells 0.2 wide in z are good to 1e-7 per failure."""
        return replace(self, exact=self.exact.condensed(slope, width), beyond=self.beyond.condensed(slope, width))

    def values(self, offset: Floats, slope: Floats) -> Floats:
        """The log-likelihood less `constant`. The last axis runs over the groups; any others hold trial points."""
        family, sigma = self.family, self.spread / slope

        def at(rows: Rows, y: Floats) -> tuple[Floats, Floats]:
            z = rows.z(offset, slope, y)
            return z, z if isinstance(family, Differentiable) else rows.repeated(sigma)

        total = self.exact_count * np.log(slope)
        total += self.exact.total(family.log_density(*at(self.exact, self.exact.y)))
        total += self.beyond.total(family.log_survival(*at(self.beyond, self.beyond.y)))
        if len((rows := self.between).y):
            assert rows.y_from is not None
            start, end = (family.log_survival(*at(rows, y)) for y in (rows.y_from, rows.y))
            total += rows.total(start + np.log(-np.expm1(end - start)))
        return total

    def evaluate(self, offset: Floats, slope: Floats) -> Floats:
        """Six rows: the value less `constant`, the gradient in (offset, slope), and the Hessian's oo, os and ss."""
        exact, beyond, family = self.exact, self.beyond, self.family
        if not isinstance(family, Differentiable):
            return self._differences(offset, slope)
        sums = _chain(exact, *family.density_terms(exact.z(offset, slope)))
        sums[0] += self.exact_count * np.log(slope)
        sums[2] += self.exact_count / slope
        sums[5] -= self.exact_count / slope**2
        sums += _chain(beyond, *family.survival_terms(beyond.z(offset, slope)))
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
        z1, z2 = (rows.z(offset, slope, y) for y in (y1, y2))
        log_s1 = np.where(from_zero, 0, family.log_survival(z1, z1))
        log_share = log_s1 + np.log(-np.expm1(family.log_survival(z2, z2) - log_s1))
        (log_f1, rise1, _), (log_f2, rise2, _) = family.density_terms(z1), family.density_terms(z2)
        u1, u2 = np.where(from_zero, 0, np.exp(log_f1 - log_share)), np.exp(log_f2 - log_share)
        # Far in the upper tail the density is 0 and its logarithm's slope infinite.
        v1, v2 = np.where(u1 > 0, u1 * rise1, 0), np.where(u2 > 0, u2 * rise2, 0)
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


def _chain(rows: Rows, value: Floats, first: Floats, second: Floats) -> Floats:
    """From derivatives in z to sums of derivatives in (offset, slope)."""
    second_y = second * rows.y
    oo, os, ss = rows.total(second), rows.total(second_y), rows.total(second_y * rows.y)
    if value is first is second:  # as for a Weibull's survivors
        return np.array([oo, -oo, os, oo, -os, ss])
    return np.array([rows.total(value), -rows.total(first), rows.total(first * rows.y), oo, -os, ss])
