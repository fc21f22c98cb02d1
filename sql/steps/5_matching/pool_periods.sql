-- One row per pool and period of the batches in that pool (rule 2). A pool is all the batches that fit one lot and
-- period given on claims: they have that lot, and their own period overlaps that period.
with wanted_periods as (
    select model, way, lot, period_from, period_to, row_number() over (order by model, way, lot, period_from, period_to)
        as pool_id
    from match_terms
    where unit_key is not null
    group by model, way, lot, period_from, period_to
),
offered_periods as (
    select distinct model, way, lot, period_from, period_to from match_terms where batch_id is not null
)
select
    wanted.pool_id, model, way, lot, wanted.period_from, wanted.period_to,
    offered.period_from as offered_from, offered.period_to as offered_to
from wanted_periods as wanted
join offered_periods as offered using (model, way, lot)
where offered.period_from <= wanted.period_to and wanted.period_from <= offered.period_to
