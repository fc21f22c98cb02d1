-- One row per way of matching, for each batch and for each claimed unit that is not in `units`: the lot and period on
-- which the two must agree (rule 2).
-- The ways, best first, are by lot and period of sale, lot and period of production, lot alone, period of sale alone,
-- and period of production alone.
with match_ways as (
    select * from (
        values (1, true, 'sale'), (2, true, 'production'), (3, true, null), (4, false, 'sale'), (5, false, 'production')
    ) as ways (way, by_lot, by_date)
),
match_candidates as (
    select batch_id, null as unit_key, model, lot, production_date, production_span, sale_date, sale_span
    from batches
    union all
    -- One query describes both batches and claimed units, so that the two descriptions are always comparable.
    select null, unit_key, model, lot, production_date, production_span, sale_date, sale_span
    from claimed_units
    where not in_units
),
match_periods as (
    select
        batch_id, unit_key, model, way,
        case when by_lot then lot else '' end as lot,
        case by_date when 'sale' then sale_date when 'production' then production_date else as_of end as period_from,
        case by_date when 'sale' then sale_span when 'production' then production_span end as span
    from match_candidates
    join settled_rules using (model)
    cross join match_ways
    where clock = 'sale' or by_date is distinct from 'sale'
)
select batch_id, unit_key, model, way, lot, period_from, period_end(period_from, span) as period_to
from match_periods
where lot is not null and period_from is not null
