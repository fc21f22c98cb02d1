"""Estimates the claims that are incurred but not reported."""

from relwarehouse_plugins._warranty.cover_rates import fit_covers, joined_moments
from relwarehouse_plugins._warranty.covers import parts_with_claims
from relwarehouse_plugins._warranty.exposure import unreported_exposure
from relwarehouse_plugins._warranty.fleet import Fleet, Ints
from relwarehouse_plugins._warranty.intervals import Moments, Prediction, predict, with_total


def predict_unreported(fleet: Fleet, lag_error: float, confidence: float) -> tuple[Ints, Prediction]:
    """The recent months of failure, and the unreported claims of each month and in total.

    `lag_error` is the relative standard error of the mean lag. Unreported claims grow in proportion to that mean, so
    the error is common to all modes.
    """
    parts, moments = parts_with_claims(fleet), []
    for cover in fit_covers(parts, [0] * len(parts)):
        months, exposure = unreported_exposure(cover.fleet, cover.rates.ages)
        moments.append(cover.rates.expected_claims(with_total(exposure)))
    mean, variance = joined_moments(parts, moments)
    return months, predict(fleet, Moments(mean, variance + mean * mean.sum(axis=0) * lag_error**2), confidence)
