"""The fields that the first release's kinds have gained. Before that, a column that holds one was loaded as an attribute.

The loader and the migration both find these fields by the attribute's name, so that an upgraded warehouse equals a freshly
loaded one. A synonym changes how existing files are read, so each must have only one meaning: not Type, and not State.
"""

from collections.abc import Iterable

from relwarehouse.store.currency import code_sql
from relwarehouse.store.database import Database, quote_name

FORMAT_VERSION = 3  # of the migration that adds them
_DATE_FIELDS = ("sold_from", "sold_to")
_DATE_FORMATS = ("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d")

_MARKET = (
    "sales_market country country_code sales_country country_of_sale markt absatzmarkt land verkaufsland mercado pais"
)
# For each kind and field, the other names of its column, in order of preference.
LATER_FIELDS = {
    "units": {"market": _MARKET},
    "claims": {
        "status": "claim_status approval_status antragsstatus reklamationsstatus status_da_reclamacao "
        "situacao_da_reclamacao situacao",
        "claim_type": "type_of_claim antragsart reklamationsart tipo_de_reclamacao tipo_da_reclamacao",
        "currency": "currency_code claim_currency curr ccy wahrung waehrung waers moeda",
    },
    "warranties": {
        "market": _MARKET,
        "component": "covered_component komponente bauteil baugruppe componente",
        "sold_from": "sale_date_from sales_from verkauft_ab verkauft_von verkauf_ab vendido_de vendido_desde "
        "vendido_a_partir_de",
        "sold_to": "sold_until sale_date_to sales_to verkauft_bis verkauf_bis vendido_ate",
    },
    "models": {
        "predecessor": "predecessor_model previous_model vorganger vorgaenger vorgangermodell antecessor "
        "modelo_anterior",
        "family": "product_family model_family familie produktfamilie baureihe familia familia_de_produto",
    },
}


def candidates(kind: str, field: str, attributes: Iterable[str]) -> list[str]:
    """Those of the attributes' names that stand for the field, the best first."""
    names = [name.replace("_", "") for name in (field, *LATER_FIELDS[kind][field].split())]
    found = [attribute for attribute in attributes if attribute.replace("_", "") in names]
    return sorted(found, key=lambda attribute: (attribute != field, names.index(attribute.replace("_", ""))))


def fill_from_attributes(db: Database) -> None:
    """Give the rows of an upgraded warehouse the values that loading their files would give them today."""
    for kind, fields in LATER_FIELDS.items():
        types, in_history = db.column_types(kind), db.column_types(f"history.{kind}")
        texts = [name for name, sql_type in types.items() if sql_type == "VARCHAR" and name in in_history]
        for field in fields:
            if types[field] not in ("VARCHAR", "DATE"):  # the user added this column, and it stays as it is
                continue
            for attribute in candidates(kind, field, texts):
                _fill(db, kind, field, quote_name(attribute), is_own_column=attribute == field)


def _fill(db: Database, kind: str, field: str, attribute: str, *, is_own_column: bool) -> None:
    tables = (kind, f"history.{kind}")
    all_rows = " union all ".join(
        f"select load_id, {field} as field, {attribute} as text from {table}" for table in tables
    )
    # A load that has the field from a better column keeps it.
    filled_loads = (
        [] if is_own_column else db.column(f"select distinct load_id from ({all_rows}) where field is not null")
    )
    value = attribute
    if field == "currency":
        value = code_sql(attribute, attribute)
    elif field in _DATE_FIELDS:
        value = f"cast({_date_sql(db, all_rows, attribute)} as varchar)"
    for table in tables:
        db.run(
            f"update {table} set {field} = {value} where not list_contains(cast(? as integer[]), load_id) "
            f"and {value} is not null and {value} is distinct from cast({field} as varchar)",
            [filled_loads],
        )


def _date_sql(db: Database, all_rows: str, attribute: str) -> str:
    """SQL for the attribute as a date. A form other than ISO is read only if no other form fits all the values."""
    others = f"select text from ({all_rows}) where text is not null and try_cast(text as date) is null"
    fitting = [
        form
        for form in _DATE_FORMATS
        if db.value(f"select bool_and(try_strptime(text, '{form}') is not null) from ({others})")
    ]
    iso_date = f"try_cast({attribute} as date)"
    return (
        f"coalesce({iso_date}, cast(try_strptime({attribute}, '{fitting[0]}') as date))"
        if len(fitting) == 1
        else iso_date
    )
