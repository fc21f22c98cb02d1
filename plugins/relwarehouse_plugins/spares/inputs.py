"""Reads the parts that past claims took, and the parts catalogue."""

from typing import Annotated, NamedTuple

from relwarehouse.plugin import Context, Query, Records
from relwarehouse_plugins._warranty.inputs import FLEET_NEEDS, FLEET_SCOPES, FleetKey
from relwarehouse_plugins.spares.supersessions import Catalogue, CataloguePart

# The parts for a repair change over the years, so a mode's claims count only if they are this recent, or among its latest.
_RECENT_MONTHS = 24
_LATEST_CLAIMS = 200

# An item with a part number and no type is a part. A credit note returns money, and the part stays fitted.
_IS_PART = "part is not null and item_type in ('part', 'other')"
_ITEMS = "temp.main.claim_amounts where kind = 'claim_items'"

FleetsWithParts = Annotated[
    list[Records],
    Query(
        f"from ({FLEET_SCOPES}) where exists (from {_ITEMS} and {_IS_PART})",
        needs=f"{FLEET_NEEDS}, with claim_items that name parts",
    ),
]

_USAGE = f"""
with itemised as (
    select claim_id, bool_or(item_type in ('labour', 'travel')) as has_work from {_ITEMS} group by claim_id
),
net_pieces as (
    -- A line that reverses another has a negative quantity or a negative amount.
    select claim_id, part, bool_or(is_causal) as is_causal,
        sum(abs(coalesce(quantity, 1)) * case when quantity < 0 or original_cost < 0 then -1 else 1 end) as pieces
    from {_ITEMS} and {_IS_PART}
    group by claim_id, part
    having pieces > 1e-9
),
claim_parts as (
    select claim_id, part, pieces,
        is_causal is not true and bool_or(is_causal is true) over (partition by claim_id) as is_alongside
    from net_pieces
),
dated_modes as (
    select model, group_value, failure_code, component, claim_id, claim_share, as_of, has_work,
        greatest(failure_date, report_date) as known_date
    from temp.main.claim_modes left join itemised using (claim_id)
    where is_covered
),
item_periods as (
    select model, min(known_date) as first_day, max(known_date) as last_day, avg(has_work::integer) > 0.5 as lists_work
    from dated_modes
    where has_work is not null
    group by model
),
-- Where the items list work too, a claim without any has not been itemised. Where they list only parts, it took none.
telling_modes as (
    select dated_modes.*
    from dated_modes join item_periods using (model)
    where has_work is not null or (not lists_work and known_date between first_day and last_day)
    qualify known_date > as_of - interval {_RECENT_MONTHS} month
        or rank() over (partition by model, group_value, failure_code, component order by known_date desc)
            <= {_LATEST_CLAIMS}
)
select model, group_value, failure_code, component, part, pieces, is_alongside, count(*) as claims,
    sum(claim_share::decimal(18, 14))::double as shares, min(claim_id) as claim_id
from telling_modes join claim_parts using (claim_id)
group by all
union all
select model, group_value, failure_code, component, null, 0, false, count(*), 0, null
from telling_modes
group by all
order by all"""

# The catalogue has the second name if a user or a plugin had the first.
_CATALOGUE_TABLE = """
select coalesce(max(table_name), 'parts') as name from duckdb_tables()
where database_name = 'warehouse' and schema_name = 'history' and table_name = 'builtin_parts'"""


class Usage(NamedTuple):
    """The claims of one mode that took so many pieces of a part. The row without a part counts all the mode's claims."""

    failure_code: str
    component: str
    part: str | None
    pieces: float
    is_alongside: bool  # another part of the claim is the causal one
    claims: int
    shares: float  # the claims, with each shared evenly among the modes that it names
    claim_id: str | None  # of one of them


def read_usage(context: Context) -> dict[FleetKey, list[Usage]]:
    usage: dict[FleetKey, list[Usage]] = {}
    for row in context.sql(_USAGE):
        usage.setdefault((row.pop("model"), row.pop("group_value")), []).append(Usage(**row))
    return usage


def read_catalogue(context: Context) -> Catalogue:
    ((table,),) = (row.values() for row in context.sql(_CATALOGUE_TABLE))
    rows = context.sql(f"select part, {', '.join(CataloguePart._fields)} from {table}")
    return Catalogue({row.pop("part"): CataloguePart(**row) for row in rows})
