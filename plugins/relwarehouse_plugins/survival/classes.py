"""The actuarial table: lives counted in classes of age."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relwarehouse.stats import Lives, SurvivalCurve


class SurvivalClass(NamedTuple):
    """The actuarial table, with the histogram and the hazard: one row per class of age (age_from, age_to]."""

    age_from: Annotated[float, "Start of the class, not included."]
    age_to: Annotated[float, "End of the class."]
    entering: Annotated[float, "Lives under observation at its start."]
    failures: Annotated[float, "Failures in it."]
    censored: Annotated[float, "Lives last seen working within it; one seen at its end has survived it."]
    at_risk: Annotated[float, "Lives entering, plus half of those that join late in it, less half of those censored."]
    reliability: Annotated[float, "Actuarial estimate of the share that survives to its end."]
    std_error: Annotated[float, "Greenwood's standard error of the reliability."]
    density: Annotated[float, "Share of all units that fails in it, per unit of age."]
    hazard: Annotated[float, "Failures per unit of age and life at risk, at its middle."]
    hazard_std_error: Annotated[float, "Standard error of the hazard."]


def actuarial_table(lives: Lives, curve: SurvivalCurve, width: float) -> dict[str, NDArray[np.float64]]:
    count = max(int(np.ceil(lives.oldest_age / width - 1e-9)), 1)

    failures = _totals(np.ceil(curve.age / width - 1e-9) - 1, curve.failures, count)
    left_at_start, left = _by_edge(curve.age / width, curve.censored, count)
    # A unit that fails on entry was at risk for that failure, so it joined just before.
    entry = np.maximum(lives.entry_age - 1e-6 * width * (lives.age_to == lives.entry_age), 0)
    joined_at_start, joined = _by_edge(entry / width, lives.units, count)
    within = joined - left - failures
    entering = np.maximum(np.cumsum(joined_at_start - left_at_start + within) - within, 0)
    at_risk = np.maximum(entering + (joined - left) / 2, failures)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(failures > 0, failures / at_risk, 0)
        reliability = np.cumprod(1 - share)
        hazard = np.where(at_risk > 0, share / (width * (1 - share / 2)), np.nan)
        return {
            "age_from": width * np.arange(count, dtype=float),
            "age_to": width * np.arange(1, count + 1, dtype=float),
            "entering": entering,
            "failures": failures,
            "censored": left,
            "at_risk": at_risk,
            "reliability": reliability,
            "std_error": reliability * np.sqrt(np.cumsum(np.where(failures > 0, share / (at_risk - failures), 0))),
            "density": (np.append(1, reliability[:-1]) - reliability) / width,
            "hazard": hazard,
            "hazard_std_error": hazard * np.sqrt(np.maximum(1 - (hazard * width / 2) ** 2, 0) / failures),
        }


def _totals(places: NDArray[np.float64], units: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    return np.bincount(np.maximum(places, 0).astype(int), units, count)[:count].astype(float)


def _by_edge(widths: NDArray[np.float64], units: NDArray[np.float64], count: int) -> list[NDArray[np.float64]]:
    """Those on a class's start, which count in full, and those within it, which count for half. Ages are in widths."""
    places = np.floor(widths + 1e-9)
    on_edge = widths - places < 1e-9
    return [_totals(places, units * on_edge, count), _totals(places, units * ~on_edge, count)]
