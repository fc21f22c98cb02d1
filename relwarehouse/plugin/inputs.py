"""What an analyzer can ask for, by the types of its positional parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relwarehouse.host.spark_limits import CORRECTING, Read
from relwarehouse.stats import Lives

if TYPE_CHECKING:
    from relwarehouse.corrections.read_inputs import Corrections
    from relwarehouse.plugin.records import Query, Records

Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Group:
    """What one piece of data, or one result, is about. These become the key columns of every result table."""

    model: str = "model"
    scope: str = "unit"
    subject: str | None = "all"  # None for a whole scope
    group_by: str | None = None
    group_value: str | None = None
    as_of: date | None = None
    age_unit: str | None = "days"

    @property
    def label(self) -> str:
        """For sentences and titles: `X100`, `X100 pump`, `X100 code 104 (plant North)`."""
        subject = f" code {self.subject}" if self.scope == "failure_code" else f" {self.subject}"
        split = f" ({self.group_by} {self.group_value})" if self.group_by else ""
        return f"{self.model}{'' if self.scope == 'unit' or self.subject is None else subject}{split}"


class LifeData(Lives):
    """The first lives of one model, subject and `--by` group, censored as of `group.as_of`."""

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
        """These and the lives after a repair, each aged from its own start."""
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


class Lender(Protocol):
    """The host's side of a `Context`."""

    def rerun(self, analyzer: str, as_of: date, options: Mapping[str, object]) -> dict[str, Rows]: ...

    def feeds_for(self, read: Read) -> tuple[Any, Any]: ...


@dataclass(frozen=True, kw_only=True)
class Context:
    """What the host lends an analyzer beside its data."""

    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    # The tables of the analyzers that it `needs`, for the same date and selection.
    results: Mapping[str, Rows] = field(default_factory=dict)
    # Its section of relwarehouse.toml, less the options.
    settings: Mapping[str, Any] = field(default_factory=dict)
    _lender: Lender | None = field(default=None, repr=False)

    def sql(
        self, query: str, parameters: Sequence[object] | Mapping[str, object] | None = None, *, optional: bool = False
    ) -> Rows:
        """The rows of one select. Views are cut to the as-of date and split by `--by`; tables are as they were loaded.

        `optional`, here and in `corrections`, is as for a `Query`.
        """
        feeds, selection = self._host().feeds_for(Read.of_query(query, optional=optional))
        return list(feeds.rows(query, parameters, selection))

    def rerun(self, analyzer: str, /, as_of: date, **options: object) -> dict[str, Rows]:
        """The tables that an analyzer gives with only what was known on an earlier date. They are not stored."""
        return self._host().rerun(analyzer, as_of, options)

    def records(self, query: "Query", as_of: date | None = None) -> "list[Records]":
        """A query's groups for every model, selected or not, perhaps as known on an earlier date. Fetched once a run."""
        feeds, selection = self._host().feeds_for(Read.of_query(query.sql, as_of, query.optional))
        return list(feeds.groups(query, ["unit"], selection))

    def lives(self, as_of: date | None = None, *, correct: Sequence[str] = ()) -> list[LifeData]:
        """Likewise the lives at every scope, with these corrections in place of those that the user asked for."""
        feeds, selection = self._host().feeds_for(Read(CORRECTING.names if correct else frozenset(), as_of))
        scopes = ["unit", "component", "failure_code"]
        return list(feeds.groups(LifeData, scopes, replace(selection, correct=tuple(sorted(correct)))))

    def corrections(self, as_of: date | None = None, *, optional: bool = False) -> "dict[str, Corrections]":
        """Likewise the `lag` and `usage` of each model with a population, for an analyzer that allows for them itself."""
        feeds, selection = self._host().feeds_for(Read(CORRECTING.names, as_of, optional))
        return dict(feeds.corrections(selection))

    def _host(self) -> Lender:
        if self._lender is None:
            raise RuntimeError("this Context has no warehouse behind it")
        return self._lender
