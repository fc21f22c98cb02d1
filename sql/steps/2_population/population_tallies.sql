-- One row per total of the population, which is read only once for three kinds of total. `tally` names the kind: by
-- sales `lag`, by day of `production`, or by `cohort`.
-- A cohort is the units that share everything on which an observation window depends. Rules 3 to 5 are then applied
-- once to each cohort instead of once to each unit.
with tally_keys as (
    select
        source, model, quantity, group_value, production_day, sale_date, sale_span, end_date, market, contract_months,
        date_diff('day', production_day, sale_day) as lag_days,
        sale_day is not null as is_sold,
        coalesce(production_span <= 31, false) as is_built,
        -- If a unit's age starts at its sale, only the month of its production matters, which makes for fewer cohorts.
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
    group_value, cohort_date, cohort_day, sale_date, sale_span, end_date, market, contract_months,
    sum(quantity) as quantity
from tally_keys
group by grouping sets (
    (source, model, is_sold, lag_days, is_built),
    (source, model, is_sold, production_day),
    (source, model, group_value, cohort_date, cohort_day, sale_date, sale_span, end_date, market, contract_months)
)
