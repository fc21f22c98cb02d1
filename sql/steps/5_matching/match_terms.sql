-- One row per batch or unmatched claimed unit, and way of matching the two (rule 2).
-- The ways, best first: a lot with a period, a lot alone, a period alone.
with match_ways as (
    select * from (
        values (1, true, 'sale'), (2, true, 'production'), (3, true, null), (4, false, 'sale'), (5, false, 'production')
    ) as ways (way, by_lot, by_date)
),
match_candidates as (
    select batch_id, null as unit_key, model, lot, production_date, production_span, sale_date, sale_span
    from batches
    union all
    -- Claimed units are described in the same terms, so that the two sides cannot drift apart.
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
    join model_rules using (model)
    cross join match_ways
    where clock = 'sale' or by_date is distinct from 'sale'
)
select batch_id, unit_key, model, way, lot, period_from, period_from + coalesce(span, 1) - 1 as period_to
from match_periods
where lot is not null and period_from is not null
