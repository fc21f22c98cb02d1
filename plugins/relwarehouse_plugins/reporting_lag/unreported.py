"""Estimates the claims that are incurred but not reported."""

from relwarehouse_plugins._warranty.exposure import unreported_exposure
from relwarehouse_plugins._warranty.fleet import Fleet, Ints
from relwarehouse_plugins._warranty.intervals import Moments, Prediction, predict, with_total
from relwarehouse_plugins._warranty.rates import fit_rates


def predict_unreported(fleet: Fleet, lag_error: float, confidence: float) -> tuple[Ints, Prediction]:
    """The recent months of failure, and the unreported claims of each month and in total.

    `lag_error` is the relative standard error of the mean lag. Unreported claims grow in proportion to that mean, so
    the error is common to all modes.
    """
    rates = fit_rates(fleet, 0)
    months, exposure = unreported_exposure(fleet, rates.ages)
    mean, variance = rates.expected_claims(with_total(exposure))
    return months, predict(fleet, Moments(mean, variance + mean * mean.sum(axis=0) * lag_error**2), confidence)
