"""Turns exposure into expected claims, with every error that the model knows of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.fleet import Flags, Fleet, Ints
from relwarehouse_plugins._warranty.intervals import Moments
from relwarehouse_plugins._warranty.prices import price_trend
from relwarehouse_plugins._warranty.rates import priors
from relwarehouse_plugins._warranty.rates.exposure import BAND_AGES
from relwarehouse_plugins._warranty.rates.model import ClaimModel, Curve

_UNSEEN_KNOTS = 8


class Columns(NamedTuple):
    """What the last axis of an exposure stands for, and how it is added up."""

    months: Ints
    is_unreported: Flags  # past exposure, whose claims are yet to be reported
    periods: Floats  # by column and period: 1 if the period includes the column


def expected_claims(fleet: Fleet, model: ClaimModel, exposures: Sequence[Floats], columns: Columns) -> Moments:
    """`exposures` has the unit-days of each cover, by lot, band and column. Errors are carried to the first order."""
    months, is_unreported, periods = columns
    calendar_basis = np.eye(len(model.calendar))[model.calendar_entry(months)]
    calendar_basis[is_unreported, -1] = model.lag_effect[model.calendar_entry(months[is_unreported])]
    waves, to_come = priors.season_basis(months), _variation_to_come(model, months)
    years = _years_from_today(fleet, months, is_unreported)
    price_index = np.exp(price_trend(fleet).yearly * years)

    modes, shape = len(fleet.modes.claims), (len(fleet.modes.claims), periods.shape[1])
    mean, variance, curve_error, beyond, mean_years, mean_index = np.zeros((6, *shape))
    shared = np.zeros((modes, model.calendar_root.shape[1], shape[1]))
    coming = np.zeros((modes, to_come.shape[1], shape[1]))
    curve_of_mode = np.zeros(modes, dtype=int)
    without_lots = [exposure.sum(axis=0, keepdims=True) for exposure in exposures]
    for number, curve in enumerate(model.curves):
        exposure = (exposures if len(curve.lots) > 1 else without_lots)[curve.cover]
        bands = exposure.shape[1]
        rate, month = curve.daily_rate(bands), np.exp(calendar_basis @ model.calendar + waves @ curve.season)
        lot_column = (rate @ exposure) * curve.lots[:, None] * month
        by_band = (np.tensordot(curve.lots, exposure, 1) * rate[:, None] * month) @ periods
        claims = lot_column.sum(axis=0)[:, None] * periods
        total = claims.sum(axis=0)

        gradient = np.vstack([curve.age.basis(bands).T @ by_band, waves.T @ claims, lot_column @ periods])
        own_variance = (gradient * (curve.covariance @ gradient)).sum(axis=0) + _unseen_variance(curve, by_band)
        # The error in the level comes from counting, so it is separate for each of the curve's modes.
        of_level = np.minimum(total**2 / max(curve.claims, 1), np.maximum(own_variance, 0))
        shares, rows = curve.shares[:, None], curve.modes
        mean[rows], variance[rows] = shares * total, shares * of_level
        curve_error[rows] = shares * np.sqrt(np.maximum(own_variance - of_level, 0))
        shared[rows] = shares[..., None] * (
            model.calendar_root.T @ (calendar_basis.T @ claims - curve.response.T @ gradient)
        )
        coming[rows] = shares[..., None] * (to_come.T @ claims)
        beyond[rows] = shares * by_band[curve.oldest_band + 1 :].sum(axis=0)
        mean_years[rows], mean_index[rows] = np.array([years, price_index]) @ claims / np.maximum(total, 1e-300)
        curve_of_mode[rows] = number
    return Moments(mean, variance, curve_of_mode, curve_error, shared, coming, beyond, mean_years, mean_index)


def _variation_to_come(model: ClaimModel, months: Ints) -> Floats:
    """By column and source: the effect of one standard deviation of each coming month's own noise and drift."""
    coming = np.arange(model.axes.this_month + 1, months.max() + 1)
    return np.column_stack([model.month_sd * (months[:, None] == coming), model.drift_sd * (months[:, None] >= coming)])


def _years_from_today(fleet: Fleet, months: Ints, is_unreported: Flags) -> Floats:
    """To the middle of each column's days. At today's prices, what is to come costs what it would today."""
    first, last = fleet.first_day(months), fleet.first_day(months + 1) - 1
    days = np.where(is_unreported, first + np.minimum(last, 0), np.maximum(first, 1) + last) / 2
    return np.asarray((np.minimum(days, 0) if fleet.prices == "today" else days) / 365.25)


def _unseen_variance(curve: Curve, by_band: Floats) -> Floats:
    """By period: the variance that comes from bends in the age curve beyond the oldest age observed."""
    axis = priors.bend_axis(BAND_AGES[: len(by_band)])
    if len(axis) <= curve.age.oldest_band + 1:
        return np.zeros(by_band.shape[1])
    edges, spacing = np.linspace(axis[curve.age.oldest_band], axis[-1], _UNSEEN_KNOTS + 1, retstep=True)
    bends = np.maximum(axis - (edges[1:, None] + edges[:-1, None]) / 2, 0)
    return np.asarray(curve.unseen_bends**2 * spacing * ((bends @ by_band) ** 2).sum(axis=0))
