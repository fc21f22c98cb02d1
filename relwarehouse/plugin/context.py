"""What an analyzer can ask of the host while it runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Protocol

import numpy as np

from relwarehouse.host.spark_limits import CORRECTING, DataUsed
from relwarehouse.plugin.inputs import Corrections, LifeData, Rows
from relwarehouse.plugin.records import Query, Records


class ContextBackend(Protocol):
    """The host's side of a `Context`."""

    def rerun(self, analyzer: str, as_of: date, options: Mapping[str, object]) -> dict[str, Rows]: ...

    def feeds_for(self, read: DataUsed) -> tuple[Any, Any]: ...


@dataclass(frozen=True, kw_only=True)
class Context:
    """What the host lends an analyzer beside its data."""

    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    # The tables of the analyzers that it `needs`, for the same date and selection.
    results: Mapping[str, Rows] = field(default_factory=dict)
    # Its section of relwarehouse.toml, less the options.
    settings: Mapping[str, Any] = field(default_factory=dict)
    _lender: ContextBackend | None = field(default=None, repr=False)

    def sql(
        self, query: str, parameters: Sequence[object] | Mapping[str, object] | None = None, *, optional: bool = False
    ) -> Rows:
        """The rows of one select. Views are cut to the as-of date and split by `--by`; tables are as they were loaded.

        `optional`, here and in `corrections`, is as for a `Query`.
        """
        feeds, selection = self._host().feeds_for(DataUsed.of_query(query, optional=optional))
        return list(feeds.rows(query, parameters, selection))

    def rerun(self, analyzer: str, /, as_of: date, **options: object) -> dict[str, Rows]:
        """The tables that an analyzer gives with only what was known on an earlier date. They are not stored."""
        return self._host().rerun(analyzer, as_of, options)

    def records(self, query: "Query", as_of: date | None = None) -> "list[Records]":
        """A query's groups for every model, selected or not, perhaps as known on an earlier date. Fetched once a run."""
        feeds, selection = self._host().feeds_for(DataUsed.of_query(query.sql, as_of, query.optional))
        return list(feeds.groups(query, ["unit"], selection))

    def lives(self, as_of: date | None = None, *, correct: Sequence[str] = ()) -> list[LifeData]:
        """Likewise the lives at every scope, with these corrections in place of those that the user asked for."""
        feeds, selection = self._host().feeds_for(DataUsed(CORRECTING.names if correct else frozenset(), as_of))
        scopes = ["unit", "component", "failure_code"]
        return list(feeds.groups(LifeData, scopes, replace(selection, correct=tuple(sorted(correct)))))

    def corrections(self, as_of: date | None = None, *, optional: bool = False) -> "dict[str, Corrections]":
        """Likewise the `lag` and `usage` of each model with a population, for an analyzer that allows for them itself."""
        feeds, selection = self._host().feeds_for(DataUsed(CORRECTING.names, as_of, optional))
        return dict(feeds.corrections(selection))

    def _host(self) -> ContextBackend:
        if self._lender is None:
            raise RuntimeError("this Context has no warehouse behind it")
        return self._lender
