"""A Poisson regression of first failures on terms and the month of the year, with a free rate for each model and age."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.causes.at_risk import AtRisk
from relwarehouse_plugins._warranty.causes.attributes import Bools, Ints, compacted
from relwarehouse_plugins._warranty.causes.exposure import MONTHS
from relwarehouse_plugins._warranty.causes.terms import Term

# Weak priors on the log ratios keep the fit finite where some units, or some months, have no failure.
_TERM_SD, _SEASON_SD = 5.0, 0.7
_MOST_STEPS = 60


class Fit(NamedTuple):
    coefficients: Floats  # log ratios: of the terms, of the units whose value is unknown, then of the months
    covariance: Floats
    log_likelihood: float
    rates: Floats  # daily, by model and band of age, for units in no term
    has_converged: bool


class RateModel:
    """The units are tallied once by profile: their model and the terms that they are in.

    Units whose value of a term's attribute is unknown get a rate of their own, and so are compared with nothing.
    """

    def __init__(self, at_risk: AtRisk, terms: Sequence[Term]) -> None:
        from scipy.sparse import csr_array

        self.at_risk, self.terms = at_risk, list(terms)
        facets = {each.facet.attribute: each.facet for term in terms for each in term.conditions}
        unknown = {name: rows for name, facet in facets.items() if (rows := facet.codes == facet.size).any()}
        self._unknown = list(unknown)
        columns = [*(term.rows() for term in terms), *unknown.values()]
        self._profile, self._model, self._design = _profiles(at_risk, columns)
        shape, days = at_risk.exposure
        profiles = len(self._model)
        cells, self._cell = compacted(self._profile * len(days) + shape, profiles * len(days))
        self._cell_profile, self._cell_shape = np.divmod(cells, len(days))
        starts = np.searchsorted(self._cell_profile, np.arange(profiles + 1))
        counts = csr_array(
            (np.bincount(self._cell, at_risk.units.units), self._cell_shape, starts), (profiles, len(days))
        )
        self._days = np.asarray(counts @ days.reshape(len(days), -1)).reshape(profiles, *days.shape[1:])
        self._failures = np.bincount(self._profile[at_risk.failed], minlength=profiles)
        self._of_model = np.equal.outer(np.arange(at_risk.units.model.size), self._model).astype(float)
        self.fit = self._maximum(without=None)

    def log_ratio(self, term: int) -> float:
        return float(self.fit.coefficients[term])

    def deviance(self, term: int) -> float:
        """Twice the log likelihood that is lost without this term."""
        reduced = self._maximum(without=term)
        return max(2 * (self.fit.log_likelihood - reduced.log_likelihood), 0)

    @cached_property
    def expected(self) -> Floats:
        """Each row's fitted failures."""
        return self._by_row(self._profile_rates)

    def multipliers(self, terms: Sequence[int] | None = None) -> Floats:
        """The factor by which these terms multiply each row's rate. The default is all that the model holds."""
        columns = slice(self._design.shape[1]) if terms is None else list(terms)
        return np.asarray(np.exp(self._design[:, columns] @ self.fit.coefficients[columns])[self._profile])

    @property
    def season(self) -> Floats:
        return np.exp(self.fit.coefficients[-MONTHS:])

    @property
    def days_by_age(self) -> Floats:
        """Days at risk by model and band of age, each weighted by its season and its unit's terms."""
        return np.asarray(self._of_model @ self._weighted_days(self.fit.coefficients).sum(axis=2))

    def influence(self, term: int) -> Floats:
        """How much the term's log ratio would move with each row's log rate.

        It adds up to 1 over the term's units, and to -1 over the units that they are compared with.
        """
        width = self._design.shape[1]
        direction = self._design @ self.fit.covariance[:width, term]
        days = self._weighted_days(self.fit.coefficients).sum(axis=2)
        mean = self._of_model @ (direction[:, None] * days) / (self._of_model @ days + 1e-300)
        return self._by_row(self._profile_rates * (direction[:, None] - mean[self._model]))

    def comparison(self, term: int) -> float:
        """The fitted failures of the other units, in the models and ages at which the term's units have failed."""
        fitted = self._weighted_days(self.fit.coefficients).sum(axis=2) * self.fit.rates[self._model]
        is_inside = self._design[:, term] > 0
        is_shared = (self._of_model @ (fitted * is_inside[:, None]) > 0)[self._model]
        return float((fitted * is_shared)[~is_inside].sum())

    def compared_rows(self, term: int) -> Bools:
        """The term's rows, but for those of a model that has no other units to compare them with."""
        is_inside, unknown = self._design[:, term] > 0, self._unknown_columns(self.terms[term])
        is_other = ~is_inside & ~self._design[:, unknown].any(axis=1) & self._days.any(axis=(1, 2))
        return np.asarray((is_inside & (self._of_model @ is_other > 0)[self._model])[self._profile])

    def _unknown_columns(self, term: Term) -> list[int]:
        own = {condition.facet.attribute for condition in term.conditions}
        return [column for column, name in enumerate(self._unknown, len(self.terms)) if name in own]

    @property
    def _profile_rates(self) -> Floats:
        return np.asarray(np.exp(self._design @ self.fit.coefficients[:-MONTHS])[:, None] * self.fit.rates[self._model])

    def _by_row(self, daily: Floats) -> Floats:
        """Sums values that are given by profile and band of age over each row's days at risk."""
        days = self.at_risk.exposure.days @ self.season
        if len(daily) * len(days) <= 20 * len(self._cell_shape):
            by_cell = (daily @ days.T)[self._cell_profile, self._cell_shape]
        else:
            by_cell = np.einsum("ca,ca->c", daily[self._cell_profile], days[self._cell_shape])
        return np.asarray(by_cell[self._cell] * self.at_risk.units.units)

    def _weighted_days(self, coefficients: Floats) -> Floats:
        of_terms, of_months = np.exp(self._design @ coefficients[:-MONTHS]), np.exp(coefficients[-MONTHS:])
        return np.asarray(self._days * of_terms[:, None, None] * of_months)

    def _maximum(self, without: int | None) -> Fit:
        """Newton's method, with the rates by model and age profiled out. The term `without` is held at a ratio of 1."""
        design, by_age = self._design, self.at_risk.by_age
        observed = np.append(self._failures @ design, self.at_risk.by_month)
        precision = np.append(np.full(design.shape[1], _TERM_SD**-2), np.full(MONTHS, _SEASON_SD**-2))
        if without is not None:
            precision[without] = 1e12

        def likelihood(coefficients: Floats) -> tuple[float, Floats, Floats]:
            days = self._weighted_days(coefficients)
            totals = self._of_model @ days.sum(axis=2) + 1e-9
            value = observed @ coefficients - (by_age * np.log(totals)).sum() - precision @ coefficients**2 / 2
            return value, days, by_age / totals

        coefficients: Floats = np.zeros(len(observed))
        (value, days, rates), has_converged = likelihood(coefficients), False
        for _ in range(_MOST_STEPS):
            fitted, information = self._moments(days * rates[self._model][:, :, None])
            covariance = np.linalg.inv(information + np.diag(precision))
            score = observed - fitted - precision * coefficients
            step = covariance @ score
            if has_converged := bool(step @ score < 1e-8):
                break
            step *= min(1, 3 / np.abs(step).max())
            while (trial := likelihood(coefficients + step))[0] < value and np.abs(step).max() > 1e-9:
                step /= 2
            coefficients, (value, days, rates) = coefficients + step, trial
        # The terms' priors are no evidence, and would favour two terms for the same units over one.
        value += precision[:-MONTHS] @ coefficients[:-MONTHS] ** 2 / 2
        return Fit(coefficients, covariance.astype(float), float(value), rates, has_converged)

    def _moments(self, fitted: Floats) -> tuple[Floats, Floats]:
        """The fitted failures for each coefficient, and their information, from those by profile, age and month."""
        design, by_age, by_month = self._design, fitted.sum(axis=2), fitted.sum(axis=1)
        crossed = design.T @ by_month
        products = np.block([[design.T * by_age.sum(axis=1) @ design, crossed], [crossed.T, np.diag(by_month.sum(0))]])
        each = np.concatenate([by_age[:, :, None] * design[:, None, :], fitted], axis=2)
        strata = (self._of_model @ each.reshape(len(each), -1)).reshape(-1, each.shape[2])
        totals = (self._of_model @ by_age).reshape(-1, 1)
        return strata.sum(axis=0), products - strata.T @ (strata / (totals + 1e-300))


def _profiles(at_risk: AtRisk, columns: Sequence[Bools]) -> tuple[Ints, Ints, Floats]:
    """Each row's profile, and each profile's model and values in the columns."""
    model = at_risk.units.model
    keys = model.codes.astype(np.int64)
    for column in columns:
        keys *= 2
        keys += column
    distinct, profile = compacted(keys, model.size << len(columns))
    design = (distinct[:, None] >> np.arange(len(columns))[::-1]) & 1
    return profile, distinct >> len(columns), design.astype(float)
