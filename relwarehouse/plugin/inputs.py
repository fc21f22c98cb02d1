"""What an analyzer can ask for, by the types of its positional parameters."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relwarehouse.group_values import group_in_words
from relwarehouse.stats import Lives
from relwarehouse.stats.reporting_lag import ReportingLag
from relwarehouse.stats.usage_rates import UsageRates

Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Group:
    """The model, subject and `--by` value that some data or a result belongs to. Its fields key every result table."""

    model: str = "model"
    scope: str = "unit"
    subject: str | None = "all"  # None for a whole scope
    group_by: str | None = None
    group_value: str | None = None
    as_of: date | None = None
    age_unit: str | None = "days"

    @property
    def label(self) -> str:
        """For sentences and titles: `X100`, `X100 pump`, `X100 code 104 (plant North, market ES)`."""
        subject = f" code {self.subject}" if self.scope == "failure_code" else f" {self.subject}"
        split = f" ({group_in_words(self.group_by, self.group_value)})" if self.group_by else ""
        return f"{self.model}{'' if self.scope == 'unit' or self.subject is None else subject}{split}"


class LifeData(Lives):
    """Each unit's life until its first failure, for one model, subject and `--by` group, censored as of `group.as_of`."""

    def __init__(
        self,
        age_from: ArrayLike,
        age_to: ArrayLike,
        units: ArrayLike = 1,
        entry_age: ArrayLike = 0,
        *,
        group: Group | None = None,
        later: Lives | None = None,
    ) -> None:
        super().__init__(age_from, age_to, units, entry_age)
        self.group = group or Group()
        self._later = later

    def all_lives(self) -> "LifeData":
        """The first lives together with the lives after each repair, each aged from its own start."""
        if self._later is None:
            return self
        names = ("age_from", "age_to", "units", "entry_age")
        return LifeData(*(np.concatenate([getattr(self, n), getattr(self._later, n)]) for n in names), group=self.group)


@dataclass(frozen=True, kw_only=True)
class Cohorts:
    """The rows of `cohort_lives` for one model, subject and `--by` group. An unknown date is NaT."""

    group: Group
    production_month: NDArray[np.datetime64]
    start_month: NDArray[np.datetime64]
    cover_end: NDArray[np.datetime64]
    life: NDArray[np.int32]
    entry_age: NDArray[np.float64]
    age_from: NDArray[np.float64]
    age_to: NDArray[np.float64]  # infinite for survivors
    units: NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Claims:
    """The rows of `claim_counts` for one model, scope and `--by` group: all its subjects, by month of failure."""

    group: Group
    subject: NDArray[np.object_]
    description: NDArray[np.object_]  # empty text if there is none
    failure_month: NDArray[np.datetime64]
    claims: NDArray[np.float64]
    no_fault: NDArray[np.float64]
    uncosted: NDArray[np.float64]
    cost: NDArray[np.float64]


@dataclass(frozen=True)
class Corrections:
    """One model's reporting lag and usage rates. Either is None if there are too few claims to estimate it."""

    lag: ReportingLag | None = None
    usage: UsageRates | None = None  # of the units that claimed, allowing for the usage limit
    usage_limit: float | None = None
    days_per_unit: float = 1  # days in one unit of the model's ages
