"""The attributes that `--by` and `--where` can name, and the SQL for their values on each kind's rows."""

from collections.abc import Collection, Mapping

from relwarehouse.etl.kinds import KINDS
from relwarehouse.store.assembled_units import assemble_units
from relwarehouse.store.database import Database, quote_name
from relwarehouse.store.kind_tables import displaced_kinds, table_of

POPULATION_KINDS = ("units", "sales", "production", "life_data", "events")
CLAIM_MEANINGS = ("status", "claim_type")  # claims are grouped by what these words mean
_GROUPING_FIELDS = {"lot", "market", "family", "predecessor"}
# A condition may also name these. It may not name an age or an outcome, as that would select units by their failure.
_CONDITION_FIELDS = {"model", "serial", "system", "production_date", "sale_date", "end_date"}
_REGISTERED_FIELDS = ("sale_date", "end_date", "market")
_LOT_DATES = """(
    select model, lot, min(production_date) as production_date
    from (select model, lot, production_date from warehouse.main.production) group by model, lot
)"""


class Attributes:
    """What the loaded records say about a unit. A unit that has no value of its own takes its model's."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self.assembly = assemble_units(db)
        self._types: dict[str, dict[str, str]] = {}  # by kind and name
        self.for_grouping = set(_GROUPING_FIELDS)
        for kind in ("models", *POPULATION_KINDS):
            columns = db.column_types(f"({self.assembly.query})" if kind == "units" else kind)
            extra = _extra_columns(kind, columns)
            self.for_grouping |= extra
            named = extra | _GROUPING_FIELDS | _CONDITION_FIELDS
            self._types[kind] = {name: sql_type for name, sql_type in columns.items() if name in named}
        self.for_conditions = {name for types in self._types.values() for name in types}
        self.of_claims = {*_extra_columns("claims", db.column_types("claims")), *CLAIM_MEANINGS} - self.for_grouping
        # Any other attribute of a unit is read straight from `units`, which is far quicker.
        self._assembled = set(self.assembly.joined)
        if db.value(f"select 1 from {table_of('registrations', displaced_kinds(db))} limit 1"):
            self._assembled.update(_REGISTERED_FIELDS)

    def sql_type(self, name: str) -> str:
        types = {types[name] for types in self._types.values() if name in types}
        return types.pop() if len(types) == 1 else "VARCHAR"

    def assemble(self, names: Collection[str]) -> None:
        """Work out, once, those of these attributes that come from several tables. `rows` reads them."""
        if assembled := sorted(self._assembled.intersection(names)):
            columns = ", ".join(map(quote_name, ["model", "serial", *assembled]))
            self._db.run(f'create or replace temp table "#assembled" as select {columns} from ({self.assembly.query})')

    def rows(self, kind: str, names: Collection[str], added: Mapping[str, str]) -> str:
        """A query for all of a kind's rows, with the `added` columns. Their SQL may hold the `value` of these names."""
        joins = [self.join_to_model("own.model", names)]
        if kind == "units" and self._assembled.intersection(names):
            joins.append('left join "#assembled" as joined on joined.model = own.model and joined.serial = own.serial')
        if kind == "sales" and "production_date" in names:
            joins.append(f"left join {_LOT_DATES} as joined on joined.model = own.model and joined.lot = own.lot")
        columns = "".join(f", {value} as {quote_name(name)}" for name, value in added.items())
        return f"select own.*{columns} from warehouse.main.{kind} as own {' '.join(joins)}"

    def value(self, kind: str, name: str) -> str:
        """SQL for an attribute's value on one of the kind's `rows`."""
        column, own = quote_name(name), None
        if (kind == "units" and name in self._assembled) or (kind, name) == ("sales", "production_date"):
            own = f"joined.{column}"
        elif name in self._types[kind]:
            # A system may state an attribute on just one of its events.
            own = (
                f"min(own.{column}) over (partition by own.model, own.system)" if kind == "events" else f"own.{column}"
            )
        return self.or_models(own, name)

    def unit_value(self, name: str) -> str:
        """SQL for an attribute's value on a row of the assembly, which the query calls `own`."""
        return self.or_models(f"own.{quote_name(name)}" if name in self._types["units"] else None, name)

    def or_models(self, own: str | None, name: str) -> str:
        """SQL for the value `own`, else that of the model, which `join_to_model` finds."""
        sources = [own, f"of_model.{quote_name(name)}" if self._is_of_models(name) else None]
        values = [f"cast({source} as {self.sql_type(name)})" for source in sources if source]
        if len(values) > 1:
            return f"coalesce({', '.join(values)})"
        return values[0] if values else f"cast(null as {self.sql_type(name)})"

    def join_to_model(self, model: str, names: Collection[str]) -> str:
        is_needed = any(map(self._is_of_models, names))
        return f"left join warehouse.main.models as of_model on of_model.model = {model}" if is_needed else ""

    def _is_of_models(self, name: str) -> bool:
        return name != "model" and name in self._types["models"]


def _extra_columns(kind: str, columns: Collection[str]) -> set[str]:
    return set(columns) - {*KINDS[kind].field_columns, "load_id", "source_line"}
