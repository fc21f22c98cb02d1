-- One row per cohort and window: the units in it, counted once for all subjects (rules 2 and 9).
with unfailed_counts as (
    select
        model, group_value, cast(date_trunc('month', production_date) as date) as production_month,
        start_date, cover_end, first_day, last_day, is_undated, is_observed,
        sum(quantity) as quantity
    from population_windows
    anti join (select model, serial from failed_units where in_units) as own_windows using (model, serial)
    group by all
),
window_changes as (
    select * from unfailed_counts
    union all
    -- A failed unit leaves its batch...
    select
        batches.model, batches.group_value, cast(date_trunc('month', batches.production_date) as date),
        batches.start_date, batches.cover_end, batches.first_day, batches.last_day, is_undated, batches.is_observed, -1
    from failed_units
    join batches using (batch_id)
    union all
    -- ...and comes back with its own window.
    select
        model, group_value, cast(date_trunc('month', production_date) as date),
        start_date, cover_end, first_day, last_day, false, is_observed, 1
    from failed_units
    where is_observed or not is_implied
)
select
    model, group_value, production_month, start_date, cover_end, is_undated, is_observed,
    date_diff('day', start_date, first_day) as entry_days,
    date_diff('day', start_date, last_day) as window_days,
    cast(sum(quantity) as bigint) as quantity
from window_changes
group by all
having sum(quantity) <> 0
