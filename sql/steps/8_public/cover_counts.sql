-- One row per production month, start day and window: its units, counted once for all subjects (rules 2 to 5).
-- Units that wait for a sale are here too.
-- Not stored: it is as cheap to read again.
select
    model,  -- Product model.
    production_month,  -- First day of the month in which the units were built.
    start_date,  -- Day on which their clock starts; empty if they are unsold, and after as_of if it is yet to start.
    cover_end,  -- Last day of their warranty; empty if none is loaded.
    case when is_observed then start_date + cast(entry_days as integer) end
        as first_day,  -- First day under observation; empty if there is none yet.
    case when is_observed then start_date + cast(window_days as integer) end
        as last_day,  -- Last day under observation.
    cast(sum(quantity) as double) as units,  -- Units that this row stands for, failed or not.
    as_of,  -- Last day whose records were used.
    group_value  -- Value of the attribute that was grouped by.
from window_counts
join model_dates using (model)
where is_observed or start_date > as_of or (start_date is null and is_undated)
group by all
having sum(quantity) > 0
