-- One row per claimed unit that is not in `units` but fits at least one batch: the pool that its best way of matching
-- gives (rule 2).
with filled_pools as (
    select distinct pool_id, model, way, lot, period_from, period_to from pool_periods
)
select model, unit_key, min_by(pool_id, way) as pool_id
from match_terms
join filled_pools using (model, way, lot, period_from, period_to)
where unit_key is not null
group by model, unit_key
