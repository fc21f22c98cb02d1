-- One row per unit or lot of each model's population: when its clock starts and its observation ends (rules 3 to 5).
-- `earliest_start` is the first day on which it can have been in service, where `start_date` is a middle or a guess.
-- Not stored: it is as long as the fleet.
with population_starts as (
    select
        pop.model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity,
        case when group_by is not null then coalesce(pop.group_value, rules.group_value, '(none)') end as group_value,
        case
            when clock = 'production' then production_day
            when sale_day is not null then sale_day
            when undated = 'unregistered' then production_day + coalesce(mean_lag, 0)
        end as start_date,
        case when clock = 'sale' and sale_day is not null then sale_date else production_date end as earliest_start,
        clock = 'sale' and sale_day is null as is_undated,
        as_of, observed_from, warranty_months
    from known_population as pop
    join model_rules as rules on rules.model = pop.model and rules.population = pop.source
    cross join analysis
),
population_ends as (
    select
        *,
        cast(start_date + warranty_months * interval 1 month as date) as cover_end,
        -- least() skips NULLs, so an unknown end never shortens the window.
        least(
            as_of,
            case when end_date >= earliest_start then greatest(end_date, start_date) else end_date end,
            cast(start_date + warranty_months * interval 1 month as date)
        ) as last_day
    from population_starts
)
select
    model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity, group_value,
    start_date, earliest_start, is_undated, cover_end, last_day,
    greatest(start_date, observed_from) as first_day,
    coalesce(start_date is not null and greatest(start_date, observed_from) <= last_day, false) as is_observed
from population_ends
