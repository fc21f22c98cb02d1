"""The units and claims of one date and slice, counted once by the censoring rules and kept, so that pages come quickly."""

import threading
from dataclasses import dataclass
from datetime import date
from typing import Any

from relwarehouse.counting.attributes import POPULATION_KINDS, Attributes
from relwarehouse.counting.condition import checked_condition, why_empty
from relwarehouse.counting.explain_unit import explain_unit
from relwarehouse.counting.sliced_snapshot import SlicedSnapshot
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.unit_snapshot import snapshot_for_unit
from relwarehouse.report.parts.accounts import Accounts, read_accounts
from relwarehouse.store.database import Database, quote_name
from relwarehouse.workbench.jobs import Job

CLAIMS, UNITS = "memory.main.counted_claims", "memory.main.counted_units"
UNITS_OF_CLAIMS = "memory.main.units_of_claims"  # each claim's row of UNITS, under the claim's "#load" and "#line"
MOST_VALUES = 500  # that a control offers; any other can be typed
_MOST_ATTRIBUTES = 60  # that get a control; a typed condition can name any
_NOT_OFFERED = {"serial", "production_date", "sale_date", "end_date", "seen_until"}


@dataclass(frozen=True)
class UnitAttribute:
    name: str
    values: list[str]  # empty if there are too many to offer
    has_gaps: bool  # some units lack it


class Counts:
    """`CLAIMS` has the rows of `assembled_claims`. For the whole fleet, `UNITS` has each unit's attributes."""

    def __init__(self, db: Database, as_of: date | None, condition: str | None, job: Job[Any]) -> None:
        self._db, self._lock = db, threading.Lock()
        attributes = Attributes(db)
        self.unit_names = attributes.for_conditions
        self.warnings: tuple[str, ...] = ()
        job.report("Counting units and claims")
        if condition:
            checked = checked_condition(db, attributes, condition)
            self._snapshot: Snapshot = SlicedSnapshot(db.another(), as_of, None, frozenset(), checked)
            self.warnings = checked.warnings
        else:
            self._snapshot = Snapshot(db, as_of, None)
        with job.interruptible(self._snapshot.db):
            self._count_claims()
        if condition and not self.units_by_model:
            self.warnings = (why_empty(db, checked),)
        job.report("Reading the units' attributes")
        self.is_traced = not condition and self._count_units(attributes)
        self.attributes = [] if condition else _offered_attributes(db, attributes, list(self.units_by_model))

    def _count_claims(self) -> None:
        snapshot, db = self._snapshot, self._snapshot.db
        snapshot.need_assembled_claims()
        snapshot.need("model_rules")
        # In this order, a page about one model reads only that model's blocks.
        db.run(
            f"create table {CLAIMS} as select * exclude (group_value) from temp.main.assembled_claims order by model"
        )
        self.claim_columns = db.column_types(CLAIMS)
        self.as_of = snapshot.as_of
        self.currency: str | None = db.value("select max(currency) from temp.main.model_rules")
        self.lacks_rates = bool(db.value("select bool_or(lacks_rates) from temp.main.model_rules"))
        self.units_by_model: dict[str, int] = dict(db.rows("select model, population_units from temp.main.model_rules"))
        self.is_from_spark = bool(snapshot.counted_steps)

    def _count_units(self, attributes: Attributes) -> bool:
        """Returns whether these rows are the whole population, and every claim has one.

        A slice is then a plain filter of the two tables. Otherwise the censoring rules must count it.
        """
        names = sorted(self.unit_names)
        values = (attributes.or_models(f"own.{quote_name(n)}" if attributes.is_of_units(n) else None, n) for n in names)
        columns = ", ".join(f"{value} as {quote_name(name)}" for name, value in zip(names, values, strict=True))
        self._db.run(
            f"""create table {UNITS} as select {columns},
                coalesce(coalesce(own.production_date, own.sale_date) <= rules.as_of, true) as "#is_built"
            from ({attributes.assembly.query}) as own {attributes.join_to_model("own.model", names)}
            left join (select model, as_of from temp.main.model_rules) as rules on rules.model = own.model"""
        )
        built = dict(self._db.rows(f'select model, count(*) from {UNITS} where "#is_built" group by model'))
        if not built or built != self.units_by_model:
            return False
        traced = self._db.value(
            f"""create table {UNITS_OF_CLAIMS} as
            select unit.*, claim.load_id as "#load", claim.source_line as "#line"
            from {UNITS} as unit join {CLAIMS} as claim using (model, serial)"""
        )
        return bool(traced == self._db.value(f"select count(*) from {CLAIMS}"))

    def reader(self) -> Database:
        """A connection for one request."""
        return self._db.another()

    def accounts(self) -> Accounts | None:
        with self._lock:
            return read_accounts(self._snapshot)

    def explain(self, serial: str, model: str | None) -> str:
        whole = self._snapshot
        if not whole.condition_text and (own := snapshot_for_unit(self.reader(), whole.asked_as_of, serial)):
            return explain_unit(own, serial, model)
        with self._lock:
            return explain_unit(whole, serial, model)


def _offered_attributes(db: Database, attributes: Attributes, models: list[str]) -> list[UnitAttribute]:
    """The attributes that some unit, lot or life has, with `model` first."""
    names = sorted(attributes.for_conditions - _NOT_OFFERED, key=lambda name: (name != "model", name))[
        :_MOST_ATTRIBUTES
    ]
    aliases = [f"#{place}" for place in range(len(names))]
    selected = ", ".join(
        f"cast({quote_name(n)} as varchar) as {quote_name(a)}" for n, a in zip(names, aliases, strict=True)
    )
    populations = [f"select {selected} from {UNITS}"]
    for kind in POPULATION_KINDS:
        if kind != "units" and db.value(f"select 1 from warehouse.main.{kind} limit 1"):
            added = {
                alias: f"cast({attributes.value(kind, n)} as varchar)" for n, alias in zip(names, aliases, strict=True)
            }
            populations.append(
                f"select {', '.join(map(quote_name, aliases))} from ({attributes.rows(kind, names, added)})"
            )
    found = {
        alias: (values or [], has_gaps)
        for alias, values, has_gaps in db.rows(
            f"""select alias, min(value, {MOST_VALUES + 1}), bool_or(value is null) from (
                select distinct alias, value from (select distinct * from ({" union all ".join(populations)}))
                unpivot include nulls (value for alias in (columns(*)))
            ) group by alias"""
        )
    }
    found[aliases[0]] = sorted({*found.get(aliases[0], ([],))[0], *models}), False
    return [
        UnitAttribute(name, values if len(values) <= MOST_VALUES else [], has_gaps)
        for name, alias in zip(names, aliases, strict=True)
        for values, has_gaps in [found.get(alias, ([], False))]
        if values
    ]
