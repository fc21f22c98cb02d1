"""Holds what an analyzer has read against what was counted on Spark, to tell the models that it cannot answer for."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from relwarehouse.counting.selection import Selection
from relwarehouse.store import spark_counts, steps
from relwarehouse.store.database import Database

_FLEET_TABLES = ("units", "production", "sales", "claims", "repairs")


class DataUsed(NamedTuple):
    names: frozenset[str]  # of steps, and of the tables that are as long as the fleet
    as_of: date | None = None  # if it is not the selection's
    optional: bool = False

    @classmethod
    def of_query(cls, sql: str, as_of: date | None = None, optional: bool = False) -> "DataUsed":
        named = frozenset(re.findall(r"\b(?:from|join)\s+(?:temp\.main\.)?(\w+)", sql.lower()))
        return cls(named.intersection([*steps.public(), *_FLEET_TABLES]), as_of, optional)

    @property
    def needs_single_rows(self) -> bool:
        return not self.optional and not self.names.issubset(spark_counts.STEPS)


SINGLE_ROWS = DataUsed(frozenset(_FLEET_TABLES))
CORRECTING = DataUsed(frozenset(spark_counts.CORRECTION_STEPS))


class Shortfall(NamedTuple):
    text: str  # follows the analyzer's name
    leaves_out: bool = True


def find_shortfalls(
    db: Database, models: Collection[str], reads: Iterable[DataUsed], selection: Selection
) -> dict[str, Shortfall]:
    """For each of these counted models that has any, the gravest."""
    found: dict[str, Shortfall] = {}
    for read in sorted(reads, key=lambda read: (read.optional, not read.needs_single_rows, read.as_of or date.min)):
        if read.needs_single_rows:
            return dict.fromkeys(models, Shortfall("needs single claims, and only counts came from Spark"))
        held = spark_counts.counting_in_force(db, read.as_of or selection.as_of, selection.by)
        command = f"Run `relwarehouse count{f' --as-of {read.as_of}' if read.as_of else ''}`"
        for model in models:
            if model not in held.models:
                if read.as_of and not read.optional:
                    text = f"needs single claims, or counts from Spark as of {read.as_of} too. {command}"
                    found.setdefault(model, Shortfall(text))
            elif read.names.intersection(spark_counts.STEPS) - held.steps:
                verb = "could give more with" if read.optional else "needs"
                text = f"{verb} counts that an earlier release did not bring from Spark. {command} again"
                found.setdefault(model, Shortfall(text, leaves_out=not read.optional))
    return found
