"""Which units an alert is about, and what sets them apart."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from relwarehouse.plugin import Context, listed, percent
from relwarehouse_plugins._warranty.fleet import Fleet, Subject

_OWN_COLUMNS = "serial model production_date production_span sale_date sale_span end_date load_id source_line"
_CHANCE = 0.01  # of naming an attribute that has nothing to do with the failures
_MOSTLY = 0.8


class Suspects(NamedTuple):
    lots: str | None = None
    serial_from: str | None = None
    serial_to: str | None = None
    stands_out: str | None = None


def find_suspects(context: Context, fleet: Fleet, subject: Subject, month: date) -> Suspects:
    group = fleet.group
    columns = context.sql(
        "select column_name as name from duckdb_columns() "
        "where database_name = current_database() and schema_name = 'main' and table_name = 'units' order by all"
    )
    names = [row["name"] for row in columns if row["name"] not in _OWN_COLUMNS.split()]
    # Tables are not cut to the as-of date, nor split by --by, so the queries do both.
    given: dict[str, object] = {"model": group.model, "month": month, "as_of": fleet.as_of}
    built = "model = $model and production_date + coalesce(production_span, 1) // 2 <= $as_of"
    in_month = "date_trunc('month', production_date) = $month"
    (serials,) = context.sql(
        f"""select min_by(serial, (length(serial), serial)) as first, max_by(serial, (length(serial), serial)) as last,
            list(distinct lot order by lot) filter (where lot is not null) as lots
        from (select serial, lot, model, production_date, production_span from units
            union all select null, lot, model, production_date, production_span from production)
        where {built} and {in_month}""",
        given,
        optional=True,
    )
    if group.group_by in names:
        built += f" and coalesce(cast({_quoted(str(group.group_by))} as varchar), '(none)') = $group_value"
        given["group_value"] = group.group_value
    named = "true" if subject.scope == "unit" else f"{subject.scope} = $subject"
    values = context.sql(
        f"""select name, value, count(*) filter (where is_own) as built, count(*) filter (where not is_own) as before,
            count(*) filter (where is_own and (is_sold or has_failed)) as sold,
            count(*) filter (where is_own and has_failed) as failed
        from (
            select {in_month} as is_own, coalesce(sale_date <= $as_of, false) or (
                    select clock = 'production' or undated = 'unregistered' from model_rules where model = $model
                ) as is_sold,
                serial in (
                    select serial from claim_modes
                    where model = $model and serial is not null and is_covered and is_failure and {named}
                ) as has_failed,
                unnest($names) as name,
                unnest([{", ".join(f"cast({_quoted(name)} as varchar)" for name in names)}]) as value
            from units
            where {built} and production_date >= $month - interval 6 month
                and production_date < $month + interval 1 month
        )
        where value is not null group by all order by all""",
        given | {"names": names} | ({} if subject.scope == "unit" else {"subject": subject.name}),
        optional=True,
    )
    return Suspects(listed(serials["lots"] or [], 6) or None, serials["first"], serials["last"], standing_out(values))


def standing_out(values: Sequence[dict[str, Any]]) -> str | None:
    """A value with more than its share of the month's failures, else one that came in with the month."""
    from scipy.special import bdtrc

    totals: dict[str, dict[str, int]] = {}
    for row in values:
        own = totals.setdefault(row["name"], dict.fromkeys(("built", "before", "sold", "failed"), 0))
        own.update({name: count + row[name] for name, count in own.items()})
    tests, newcomers = [], []
    for row in (row for row in values if row["built"]):
        total, name = totals[row["name"]], f"{row['name']} {row['value']}"
        share = row["sold"] / max(total["sold"], 1)
        text = f"{name} has {row['failed']} of the {total['failed']} failed units, and {percent(share)} of all"
        tests.append((bdtrc(row["failed"] - 1, total["failed"], share) if row["failed"] else 1, text))
        now, before = row["built"] / total["built"], row["before"] / max(total["before"], 1)
        if row["name"] != "lot" and total["before"] and now >= _MOSTLY and before <= 1 - _MOSTLY:
            newcomers.append(f"{name} has {percent(now)} of the month's units, and {percent(before)} of those before")
    chance, text = min(tests, default=(1, ""))
    return text if chance * len(tests) < _CHANCE and tests else next(iter(newcomers), None)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
