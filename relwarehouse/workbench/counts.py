"""The single claims and units of one date and slice, listed once, so that the pages that drill into them come quickly."""

from typing import Any

from relwarehouse.counting.attributes import Attributes
from relwarehouse.store.database import Database, quote_name
from relwarehouse.workbench.jobs import Job
from relwarehouse.workbench.population import Population

CLAIMS, UNITS = "memory.main.counted_claims", "memory.main.counted_units"
UNITS_OF_CLAIMS = "memory.main.units_of_claims"  # each claim's row of UNITS, under the claim's "#load" and "#line"


class Counts:
    """`CLAIMS` has the rows of `assembled_claims`. For the whole fleet, `UNITS` has each unit's attributes."""

    def __init__(self, population: Population, job: Job[Any]) -> None:
        self.population, self.reader = population, population.reader
        job.report("Listing the claims")
        with population.snapshot(job) as snapshot:
            snapshot.need_assembled_claims()
            snapshot.need("model_rules")
            # In this order, a page about one model reads only that model's blocks.
            snapshot.db.run(
                f"create or replace table {CLAIMS} as "
                "select * exclude (group_value) from temp.main.assembled_claims order by model"
            )
            self.claim_columns = snapshot.db.column_types(CLAIMS)
            job.report("Listing the units")
            self.is_traced = not population.is_sliced and self._list_units(snapshot.db)

    def _list_units(self, db: Database) -> bool:
        """Returns whether these rows are the whole population, and every claim has one.

        A slice is then a plain filter of the two tables. Otherwise the censoring rules must count it.
        """
        attributes, names = Attributes(db), sorted(self.population.unit_names)
        columns = ", ".join(f"{attributes.unit_value(name)} as {quote_name(name)}" for name in names)
        db.run(
            f"""create or replace table {UNITS} as select {columns},
                coalesce(coalesce(own.production_date, own.sale_date) <= rules.as_of, true) as "#is_built"
            from ({attributes.assembly.query}) as own {attributes.join_to_model("own.model", names)}
            left join (select model, as_of from temp.main.model_rules) as rules on rules.model = own.model"""
        )
        built = dict(db.rows(f'select model, count(*) from {UNITS} where "#is_built" group by model'))
        if not built or built != self.population.units_by_model:
            return False
        traced = db.value(
            f"""create or replace table {UNITS_OF_CLAIMS} as
            select unit.*, claim.load_id as "#load", claim.source_line as "#line"
            from {UNITS} as unit join {CLAIMS} as claim using (model, serial)"""
        )
        return bool(traced == db.value(f"select count(*) from {CLAIMS}"))
