"""The values that the units' attributes have, from which a slice can be picked."""

from typing import NamedTuple

from relwarehouse.counting.attributes import POPULATION_KINDS, Attributes
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.store.database import quote_name

MOST_VALUES = 500  # that are listed for one attribute; any other can be typed
_MOST_ATTRIBUTES = 60  # that are listed; a typed condition can name any
_NOT_LISTED = {"serial", "production_date", "sale_date", "end_date", "seen_until"}
_SURELY_TOO_MANY = 4 * MOST_VALUES  # by DuckDB's estimate of the number of values, which is rough


class UnitAttribute(NamedTuple):
    name: str
    values: list[str]  # empty if there are too many to list
    has_gaps: bool  # some units lack it


def unit_attributes(snapshot: Snapshot) -> list[UnitAttribute]:
    """The attributes that some unit, lot or life has, with `model` first. They are kept with the counts."""
    return [UnitAttribute(*own) for own in snapshot.remembered("unit_attributes", lambda: _read(snapshot))]


def _read(snapshot: Snapshot) -> list[UnitAttribute]:
    db, attributes = snapshot.db, Attributes(snapshot.db)
    names = sorted(attributes.for_conditions - _NOT_LISTED, key=lambda name: (name != "model", name))[:_MOST_ATTRIBUTES]
    columns = {f'"#{place}"': name for place, name in enumerate(names)}
    rows = _population_rows(snapshot, attributes, names)
    snapshot.need("model_rules")
    models = db.column("select model from temp.main.model_rules")  # with those that were counted on Spark
    # The estimate spares us from gathering the millions of values of, say, a part's own serial.
    summaries = ", ".join(f"(approx_count_distinct({column}), count({column}) < count(*))" for column in columns)
    found = []
    for (column, name), (estimate, has_gaps) in zip(
        columns.items(), db.rows(f"select {summaries} from {rows}")[0], strict=True
    ):
        query = f"select distinct {column} from {rows} where {column} is not null"
        values = db.column(query) if 0 < estimate < _SURELY_TOO_MANY else []
        if name == "model":
            values, has_gaps = list({*values, *models}), False
        if estimate or values:
            found.append(UnitAttribute(name, sorted(values) if len(values) <= MOST_VALUES else [], has_gaps))
    return found


def _population_rows(snapshot: Snapshot, attributes: Attributes, names: list[str]) -> str:
    """SQL for every unit, lot and life, with these attributes as texts in the columns "#0", "#1" and so on."""
    of_units = (f'cast({attributes.unit_value(name)} as varchar) as "#{place}"' for place, name in enumerate(names))
    join = attributes.join_to_model("own.model", names)
    populations = [f"select {', '.join(of_units)} from {snapshot.unit_rows()} as own {join}"]
    for kind in POPULATION_KINDS:
        if kind != "units" and snapshot.db.value(f"select 1 from warehouse.main.{kind} limit 1"):
            added = {f"#{place}": f"cast({attributes.value(kind, n)} as varchar)" for place, n in enumerate(names)}
            selected = ", ".join(map(quote_name, added))
            populations.append(f"select {selected} from ({attributes.rows(kind, names, added)})")
    return f"({' union all '.join(populations)})"
