-- One row per batch in each pool that a claimed unit was matched to (rule 2). A pool's units are numbered in order of
-- their start, and `units_before` is the number of the batch's first unit.
select
    pool_id, batch_id, quantity, start_date, earliest_start, is_undated, group_value,
    sum(quantity) over (partition by pool_id order by batch_id) - quantity as units_before
from pool_periods
join match_terms
    on match_terms.model = pool_periods.model and match_terms.way = pool_periods.way
    and match_terms.lot = pool_periods.lot
    and match_terms.period_from = pool_periods.offered_from and match_terms.period_to = pool_periods.offered_to
join batches using (batch_id)
where pool_id in (select pool_id from unit_pools)
