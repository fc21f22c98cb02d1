"""The one container that every estimator takes, checked once on entry."""

from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.intp]
Mask = NDArray[np.bool_]

_NORMAL = NormalDist()


class Estimate(NamedTuple):
    value: float
    lower: float
    upper: float


def normal_multiplier(confidence: float) -> float:
    """Standard errors on each side of a two-sided interval."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, such as 0.95, not {confidence}")
    return _NORMAL.inv_cdf(0.5 + confidence / 2)


class Lives:
    """Weighted rows as in `life_table`.

    `age_to` equal to `age_from` is a failure at that age; None or infinity is a survivor; anything else is a failure
    in (age_from, age_to]. `units` may be fractional. A row was observed only from its `entry_age` on.
    """

    def __init__(self, age_from: ArrayLike, age_to: ArrayLike, units: ArrayLike = 1, entry_age: ArrayLike = 0) -> None:
        columns = [np.array(column, dtype=float, ndmin=1) for column in (age_from, age_to, units, entry_age)]
        shape = np.broadcast(*columns).shape
        start, end, count, entry = (own if own.shape == shape else np.full(shape, own) for own in columns)
        end[np.isnan(end)] = np.inf
        for is_sound, rule in (
            (np.isfinite(count) & (count >= 0), "units must not be negative"),
            (np.isfinite(start) & (start >= 0), "age_from must be a number, and not negative"),
            ((entry >= 0) & (entry <= start), "entry_age must lie between 0 and age_from"),
            (end >= start, "age_to must not be below age_from"),
            (end > 0, "a failure at age 0 needs an interval, such as age_from 0 and age_to 1"),
        ):
            if np.count_nonzero(is_sound) < is_sound.size:
                raise ValueError(f"row {int(np.argmin(is_sound)) + 1}: {rule}")
        kept = slice(None) if np.count_nonzero(count) == count.size and count.ndim == 1 else count > 0
        self.age_from: Floats = start[kept]
        self.age_to: Floats = end[kept]
        self.units: Floats = count[kept]
        self.entry_age: Floats = entry[kept]
        for column in (self.age_from, self.age_to, self.units, self.entry_age):
            column.flags.writeable = False  # analyzers share them

    @classmethod
    def from_ages(cls, failed: ArrayLike = (), survived: ArrayLike = ()) -> Self:
        """One unit for each exact failure age and each survivor's age."""
        failures, survivors = np.asarray(failed, dtype=float), np.asarray(survived, dtype=float)
        return cls(np.concatenate([failures, survivors]), np.concatenate([failures, np.full(survivors.shape, np.inf)]))

    @property
    def is_failure(self) -> Mask:
        return np.isfinite(self.age_to)

    @property
    def failures(self) -> float:
        return float(self.units[self.is_failure].sum())

    @property
    def total_units(self) -> float:
        return float(self.units.sum())

    @property
    def oldest_age(self) -> float:
        """Anything said of a greater age is an extrapolation."""
        return float(np.where(self.is_failure, self.age_to, self.age_from).max(initial=0))


def derived(lives: Lives, *, units: Floats | None = None, less: float = 0) -> Lives:
    """The same rows with other counts, or aged from `less` on. It skips the checks, as it is called by the thousand."""
    other = Lives.__new__(Lives)
    ages = (lives.age_from, lives.age_to, lives.entry_age)
    other.age_from, other.age_to, other.entry_age = (np.maximum(age - less, 0) if less else age for age in ages)
    other.units = lives.units if units is None else units
    return other
