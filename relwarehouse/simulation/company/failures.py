"""Simulates every failure in each unit's first seven years, whether or not it is claimed."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relwarehouse.simulation.company.catalogue import HOT_MARKETS, LIVES
from relwarehouse.simulation.company.dates import whole_days
from relwarehouse.simulation.company.story import Story

_SEVEN_YEARS = 2_557
_MOST_FAILURES = 12  # of one component in one unit
# Control boards fail at 1.8 times their mean rate in summer, and at 0.2 times in winter.
_SEASONAL_SWING = 0.8
_HOTTEST_DAY = 205


def simulate_failures(story: Story, units: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """One row for each failure, with its `unit`, `component` and the date on which it `failed`. A repair renews the part."""
    factors, sold, batches = _hazard_factors(story, units), units["sold"].to_numpy(), []
    for component, life in LIVES.items():
        factor, age = factors.get(component, 1), np.zeros(len(units))
        for _ in range(_MOST_FAILURES):
            hazard = life.hazard_at_two_years * factor
            age = age + 730 * (random.exponential(size=len(units)) / hazard) ** (1 / life.shape)
            failing = np.flatnonzero(age < _SEVEN_YEARS)
            failed = sold[failing] + whole_days(np.ceil(age[failing]))
            batch = pd.DataFrame({"unit": failing, "component": component, "failed": failed})
            batches.append(_thin_by_season(batch, random) if component == "control board" else batch)
            if component == "inlet valve":
                factor = 1  # the spare is from a sound batch
    return pd.concat(batches, ignore_index=True)


def _hazard_factors(story: Story, units: pd.DataFrame) -> dict[str, NDArray[Any] | float]:
    climate = np.where(units["market"].isin(HOT_MARKETS), story.hot_factor, 1)
    supplier = np.where(units["board_supplier"] == "Sinotec", story.supplier_factor, 1)
    has_new_mode = (units["built"] >= story.new_mode_from) & (units["family"] == story.new_mode_family)
    return {
        "heater": np.where(units["has_heater_fix"], story.heater_fix_factor, 1),
        "control board": (1 + _SEASONAL_SWING) * climate * supplier,  # the summer's rate, which is then thinned
        "inlet valve": np.where(units["valve_batch"] == story.bad_batch, story.bad_batch_factor, 1),
        "rinse arm": np.where(has_new_mode, 1, 1e-12),
    }


def _thin_by_season(failures: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    day = failures["failed"].dt.day_of_year.to_numpy()
    season = 1 + _SEASONAL_SWING * np.cos((day - _HOTTEST_DAY) / 365.25 * 2 * np.pi)
    is_kept: NDArray[np.bool_] = random.random(len(failures)) < season / (1 + _SEASONAL_SWING)
    return failures.loc[is_kept]
