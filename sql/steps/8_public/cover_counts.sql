-- One row per model, production month, start date and observation window: the number of units, which is the same for
-- all subjects with the base cover (rules 2 to 5). Unsold units are included. component_windows has the other covers.
-- Not stored: it is as cheap to compute again as to read.
select
    model,  -- Product model.
    production_month,  -- First day of the month in which the units were built.
    start_date,  -- Day on which the units' clock starts, which may be after as_of; empty if they are unsold.
    cover_end,  -- Last day of the units' base cover; empty if no terms fit them.
    case when is_observed then start_date + cast(entry_days as integer) end
        as first_day,  -- First day under observation; empty if observation has not begun.
    case when is_observed then start_date + cast(window_days as integer) end
        as last_day,  -- Last day under observation.
    cast(sum(quantity) as double) as units,  -- Units that this row stands for, failed or not.
    as_of,  -- Last day whose records were used.
    group_value,  -- Value of the attribute that was grouped by.
    coming_months  -- Months of cover that units like these would have if they were sold on the day after as_of.
from window_counts
join model_dates using (model)
where is_observed or start_date > as_of or (start_date is null and is_undated)
group by all
having sum(quantity) > 0
