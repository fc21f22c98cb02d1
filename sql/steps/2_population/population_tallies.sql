-- The population's quantities, tallied in one pass by sales lag, by day of production, and by cohort.
-- A cohort's units share all that their windows depend on, so the rules are applied to it once.
with tally_keys as (
    select
        source, model, quantity, group_value, production_day, sale_date, sale_span, end_date,
        date_diff('day', production_day, sale_day) as lag_days,
        sale_day is not null as is_sold,
        coalesce(production_span <= 31, false) as is_built,
        -- A unit that starts at its sale needs only its month of production.
        case
            when sale_day is null or stated_clock = 'production' then production_date
            else cast(date_trunc('month', production_date) as date)
        end as cohort_date,
        case when sale_day is null or stated_clock = 'production' then production_day end as cohort_day
    from known_population
)
select
    case when grouping(lag_days) = 0 then 'lag' when grouping(production_day) = 0 then 'production' else 'cohort' end
        as tally,
    source, model, is_sold, lag_days, is_built, production_day,
    group_value, cohort_date, cohort_day, sale_date, sale_span, end_date,
    sum(quantity) as quantity
from tally_keys
group by grouping sets (
    (source, model, is_sold, lag_days, is_built),
    (source, model, is_sold, production_day),
    (source, model, group_value, cohort_date, cohort_day, sale_date, sale_span, end_date)
)
