-- One row per production month, start date and observation window: the number of units, failed or not. Every subject
-- has these same units at risk (rules 2 and 9).
with moved_units as not materialized (
    select * from failed_units where not keeps_window
),
window_changes as (
    select
        model, group_value, production_date, start_date, cover_end, first_day, last_day, is_undated, is_observed,
        quantity
    from survivor_windows
    where grain = 'cohort'
    union all
    -- Each failed unit is subtracted from its cohort or its batch...
    select model, group_value, production_date, start_date, cover_end, first_day, last_day, is_undated, is_observed, -1
    from survivor_windows
    semi join (select model, serial from moved_units where in_units) as moved_serials using (model, serial)
    where grain = 'named'
    union all
    select
        batches.model, batches.group_value, batches.production_date, batches.start_date, batches.cover_end,
        batches.first_day, batches.last_day, is_undated, batches.is_observed, -1
    from moved_units
    join batches using (batch_id)
    union all
    -- ...and added again with its own observation window.
    select model, group_value, production_date, start_date, cover_end, first_day, last_day, false, is_observed, 1
    from moved_units
    where is_observed or not is_implied
)
select
    model, group_value, cast(date_trunc('month', production_date) as date) as production_month,
    start_date, cover_end, is_undated, is_observed,
    date_diff('day', start_date, first_day) as entry_days,
    date_diff('day', start_date, last_day) as window_days,
    cast(sum(quantity) as bigint) as quantity
from window_changes
group by all
having sum(quantity) <> 0
