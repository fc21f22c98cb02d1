"""The view `assembled_units`: each unit with its registration, its contract and the attributes of its fitted parts.

Its columns depend on what was loaded, so it is defined anew whenever the records change.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from relwarehouse.store import steps
from relwarehouse.store.database import Database, quote_name, quote_text
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.wording import attribute_name

COMMENT = "One row per serial-numbered unit, with its registration, its contract and all its attributes."
FIELDS = {
    "serial": "Serial number, unique within the model.",
    "model": "Product model.",
    "production_date": "Day of production, or the first day of its week or month.",
    "production_span": "Days in the period that production_date begins.",
    "sale_date": "Day of sale or registration, or the first day of its week or month.",
    "sale_span": "Days in the period that sale_date begins.",
    "lot": "Production lot or batch.",
    "end_date": "Last day in service, if the unit has left it.",
    "market": "Country or region of sale.",
    "load_id": "The load that brought the unit's row in units.",
    "source_line": "Its line in the file of that load.",
}
_LATER_FIELDS = {"seen_until": "Last day on which the unit was seen, from units."}  # they stand among the attributes
_NOT_PART_COLUMNS = ("serial", "model", "load_id", "source_line")
_MOST_PART_COLUMNS = 1_000  # DuckDB plans a view with more too slowly
_UNITS_AT_ONCE = 300_000  # assembling takes over a kilobyte for each unit, which DuckDB cannot move to disk


class Assembly(NamedTuple):
    query: str
    attributes: dict[str, str]  # the description of each added column
    # The same columns for only the units that meet a condition on `serial`. It is None if the query has no joins.
    query_where: Callable[[str], str] | None = None
    joined: frozenset[str] = frozenset()  # the attributes that cannot be read straight from `units`


class _Attribute(NamedTuple):
    value: str  # SQL
    about: str
    is_joined: bool = True


def assemble_units(db: Database, serials: str | None = None) -> Assembly:
    """The query behind the view. `serials` is a query for the only serials that are needed."""
    displaced = displaced_kinds(db)
    registrations, contracts, fitted, catalogue = (
        table_of(kind, displaced) for kind in ("registrations", "contracts", "unit_parts", "parts")
    )
    is_needed = f"serial in ({serials})" if serials else "true"
    attributes = {
        name: _Attribute(f"built.{quote_name(name)}", _LATER_FIELDS.get(name, "Attribute from units."), is_joined=False)
        for name in _extra_columns(db, "units")
    }
    filled = {table for table in (registrations, contracts, fitted) if db.value(f"select 1 from {table} limit 1")}
    if not filled:
        columns = ", ".join(map(quote_name, [*FIELDS, *attributes]))
        return Assembly(f"select {columns} from units where {is_needed}", _descriptions(attributes))

    joins = [
        "join units as built on built.model = unit.model and built.serial = unit.serial",
        f"left join {registrations} as registered "
        "on registered.load_id = unit.registration_load and registered.source_line = unit.registration_line",
    ]
    for name in _extra_columns(db, registrations):
        registered = _Attribute(f"registered.{quote_name(name)}", "Attribute from registrations.")
        attributes[name] = _first_known(registered, attributes.get(name))
    if contracts in filled:
        contract = _Attribute("unit.contract_months", "Months of cover under a contract.")
        attributes.setdefault("contract_months", contract)
    columns_of_parts = [name for name in db.column_types(fitted) if name not in _NOT_PART_COLUMNS]
    of_parts = (
        _part_attributes(_parts_by_component(db, fitted, catalogue), columns_of_parts) if fitted in filled else {}
    )
    for name, attribute in of_parts.items():
        of_part = attribute._replace(value=f"fitted.{quote_name(name)}")
        attributes[name] = _first_known(of_part, attributes.get(name))
    selected = [
        *(f"unit.{name}" for name in FIELDS),
        *(f"{attribute.value} as {quote_name(name)}" for name, attribute in attributes.items()),
    ]

    def query_where(condition: str) -> str:
        parts = _parts_query(fitted, columns_of_parts, of_parts, condition)
        join_to_parts = f"left join ({parts}) as fitted on fitted.model = unit.model and fitted.serial = unit.serial"
        return (
            f"with {steps.as_ctes(steps.in_order('linked_units'), displaced)}\nselect {', '.join(selected)}\n"
            f"from (from linked_units where {condition}) as unit\n"
            + "\n".join([*joins, join_to_parts] if of_parts else joins)
        )

    joined = frozenset(name for name, attribute in attributes.items() if attribute.is_joined)
    return Assembly(query_where(is_needed), _descriptions(attributes), query_where, joined)


def stored_units(db: Database, assembly: Assembly, table: str) -> str:
    """SQL for the assembly's rows. If it has joins, they are first put into a temporary table of this name."""
    if assembly.query_where is None:
        return f"({assembly.query})"
    parts = db.value("select count(*) from units") // _UNITS_AT_ONCE + 1
    for part in range(parts):
        opening = f"insert into {table}" if part else f"create or replace temp table {table} as"
        db.run(f"{opening} {assembly.query_where(f'hash(serial) % {parts} = {part}')}")
    return table


def _extra_columns(db: Database, table: str) -> list[str]:
    return [name for name in db.column_types(table) if name not in FIELDS]


def _descriptions(attributes: Mapping[str, _Attribute]) -> dict[str, str]:
    return {name: attribute.about for name, attribute in attributes.items()}


def _first_known(attribute: _Attribute, fallback: _Attribute | None) -> _Attribute:
    if fallback is None:
        return attribute
    return attribute._replace(value=f"coalesce(cast({attribute.value} as varchar), cast({fallback.value} as varchar))")


def _parts_by_component(db: Database, fitted: str, catalogue: str) -> dict[str, list[str]]:
    """The fitted part numbers of each component, commonest first. A part with no component stands for itself."""
    parts: dict[str, list[str]] = {}
    for component, part in db.rows(
        f"""select coalesce(component, part), part
        from (select part, count(*) as units from (select part from {fitted}) group by part)
        left join (select part, component from {catalogue}) using (part)
        order by component is null, units desc, part"""
    ):
        parts.setdefault(attribute_name(component) or "part", []).append(part)
    return parts


def _part_attributes(parts_by_component: Mapping[str, list[str]], columns: Sequence[str]) -> dict[str, _Attribute]:
    """Each `<component>_<column>`, as an aggregate over one unit's fitted parts."""
    attributes = {}
    for component in sorted(list(parts_by_component)[: max(_MOST_PART_COLUMNS // len(columns), 1)]):
        parts = sorted(parts_by_component[component])
        of_component = f"filter (where part in ({', '.join(map(quote_text, parts))}))"
        for number, column in enumerate(columns):
            value = f"min(cell_{number}) {of_component}"
            if len(parts) > 1:  # a unit may then have several values, such as two batches
                cells = f"list_sort(list_distinct(list(cell_{number}) {of_component}))"
                value = f"nullif(array_to_string({cells}, ' + '), '')"
            attributes[f"{component}_{column}"] = _Attribute(
                value, f"The {column} of the fitted part, from unit_parts."
            )
    return {name: attribute for name, attribute in attributes.items() if name not in FIELDS}


def _parts_query(fitted: str, columns: Sequence[str], attributes: Mapping[str, _Attribute], is_needed: str) -> str:
    """One row per unit with fitted parts. A row that names no model finds its unit as in the step unit_links."""
    cells = ", ".join(f"cast({quote_name(name)} as varchar) as cell_{number}" for number, name in enumerate(columns))
    rows = f"(select model, serial, part, {cells} from {fitted} where {is_needed})"
    values = "".join(f", {attribute.value} as {quote_name(name)}" for name, attribute in attributes.items())
    return f"""select model, serial {values} from (
        from {rows} where model is not null
        union all
        select owner.model, bare.* exclude (model)
        from (from {rows} where model is null) as bare
        join (
            select serial, min(model) as model from (select serial, model from units where {is_needed})
            group by serial having count(*) = 1
        ) as owner on owner.serial = bare.serial
        anti join (from {rows} where model is not null) as named
            on named.model = owner.model and named.serial = bare.serial and named.part = bare.part
    ) group by model, serial"""
