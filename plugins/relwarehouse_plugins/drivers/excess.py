"""The failures that a driver's units have had, and will yet have, beyond those of comparable units."""

from typing import NamedTuple

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins._warranty.causes.attributes import Bools, Ints
from relwarehouse_plugins._warranty.causes.exposure import exposure_of
from relwarehouse_plugins._warranty.causes.rate_model import RateModel

_OPEN_ENDED_DAYS = 365  # how far to look ahead if no terms end the cover
_CARRIED_FAILURES = 3  # the weight of the rate at one age in the rate at the next


class ToCome(NamedTuple):
    rows: Ints
    failures: Floats  # of each of those rows
    extrapolated: float  # the share of them at ages with too few records to show the rate
    is_open_ended: bool


def excess_to_come(model: RateModel, term: int) -> ToCome:
    """Excess first failures that are not yet reported, or will happen within cover. Units in stock are sold today."""
    at_risk = model.at_risk
    is_waiting = model.compared_rows(term)
    is_waiting[at_risk.failed] = False
    rows = np.flatnonzero(is_waiting)
    if not len(rows):
        return ToCome(rows, np.zeros(0), 0, is_open_ended=False)
    models = at_risk.units.model.codes[rows]
    dates, is_open_ended = _remaining_windows(model, rows)
    edges = np.append(at_risk.edges, np.nanmax(dates[2] - dates[0], initial=at_risk.edges[-1]) + 1)
    shape, days = exposure_of(dates, models, at_risk.units.calendars, edges, to_come=True)
    levels, rates, is_known = _smoothed_rates(model)
    by_age = days @ model.season * rates
    hazard = by_age.sum(axis=1)[shape] * levels[models] * model.multipliers()[rows]
    failures = at_risk.units.units[rows] * (np.exp(-hazard / np.exp(model.log_ratio(term))) - np.exp(-hazard))
    unknown = (by_age[:, ~is_known].sum(axis=1) / (by_age.sum(axis=1) + 1e-300))[shape]
    return ToCome(rows, failures, float(failures @ unknown / (failures.sum() + 1e-300)), is_open_ended)


def _remaining_windows(model: RateModel, rows: Ints) -> tuple[tuple[Floats, Floats, Floats], bool]:
    """The start, first day and last day of the rows' whole cover, and whether any has no end."""
    units, everyone = model.at_risk.units, model.at_risk.windows
    as_of = np.array([calendar.as_of for calendar in units.calendars])[units.model.codes[rows]]
    start, first, last, cover_end = (dates[rows] for dates in everyone)
    is_unsold = np.isnan(start)
    lengths = (everyone.cover_end - everyone.start)[everyone.start >= np.nanmax(everyone.start) - 365]
    lengths = lengths[np.isfinite(lengths)]
    start = np.where(is_unsold, as_of, start)
    cover_end = np.where(is_unsold, as_of + (np.median(lengths) if len(lengths) else np.nan), cover_end)
    goes_on = (last >= as_of) | (start >= as_of)
    last = np.where(goes_on, np.where(np.isnan(cover_end), as_of + _OPEN_ENDED_DAYS, cover_end), last)
    return (start, np.where(np.isnan(first), start, first), last), bool((goes_on & np.isnan(cover_end)).any())


def _smoothed_rates(model: RateModel) -> tuple[Floats, Floats, Bools]:
    """A level for each model, and a daily rate for each band of age and one beyond, with whether the records show it.

    Young models have no rates of their own at later ages, and so take the shape of the others.
    """
    failures, days = model.at_risk.by_age, model.days_by_age
    levels = np.ones(len(failures))
    for _ in range(20):
        levels = failures.sum(axis=1) / (days @ (failures.sum(axis=0) / (levels @ days + 1e-300)) + 1e-300)
    counts, exposures = np.append(failures.sum(axis=0), 0), np.append(levels @ days, 0)
    rates = [counts.sum() / exposures.sum()]
    for count, exposure in zip(counts, exposures, strict=True):
        rates.append((count + _CARRIED_FAILURES) / (exposure + _CARRIED_FAILURES / rates[-1]))
    smoothed = np.array(rates[1:])
    # Where a band has few failures only because the rate is low, later bands still show the rate.
    is_known = np.cumsum((exposures * smoothed)[::-1])[::-1] >= _CARRIED_FAILURES
    return levels, smoothed, is_known
