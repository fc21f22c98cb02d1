"""The simulated company's calendar, and arithmetic on columns of dates."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

FIRST_BUILD = pd.Timestamp("2020-01-03")
MONTH_ENDS = {"2024-10": pd.Timestamp("2024-10-31"), "2024-11": pd.Timestamp("2024-11-30")}
LAST_BUILD = max(MONTH_ENDS.values())
OVERLAP_FROM = pd.Timestamp("2024-09-01")  # the second month's exports go back to this date


def whole_days(days: ArrayLike) -> NDArray[np.timedelta64]:
    return np.round(np.asarray(days)).astype("int64").astype("timedelta64[D]")


def add_months(dates: pd.Series, months: NDArray[np.int64]) -> pd.Series:
    later = dates.copy()
    for count in np.unique(months):
        later[months == count] = dates[months == count] + pd.DateOffset(months=int(count))
    return later
