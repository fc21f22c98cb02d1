-- When the clock starts and observation ends, by the population's own dates (rules 3 to 5). Choose a `grain`: one row
-- per `row` of the population, per `cohort`, or per unit that is `named` on a claim.
-- `earliest_start` is the first day on which it can have been in service, where `start_date` is a middle or a guess.
-- Not stored: it is as long as the fleet.
with population_grains as not materialized (
    select
        'row' as grain, source, model, serial, lot, production_date, production_span, production_day, sale_date, sale_span,
        end_date, quantity, group_value
    from known_population
    union all
    select
        'cohort', source, model, null, null, cohort_date, null, cohort_day, sale_date, sale_span, end_date,
        cast(quantity as bigint), group_value
    from population_tallies
    where tally = 'cohort'
    union all
    select
        'named', 'units', model, serial, lot, production_date, production_span,
        production_date + coalesce(production_span, 1) // 2, sale_date, sale_span, end_date, 1, group_value
    from serial_matches
),
population_starts as (
    select
        grain, pop.model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity,
        case when group_by is not null then coalesce(pop.group_value, rules.group_value, '(none)') end as group_value,
        case
            when clock = 'production' then production_day
            when sale_date is not null then sale_date + coalesce(sale_span, 1) // 2
            when undated = 'unregistered' then production_day + coalesce(mean_lag, 0)
        end as start_date,
        case when clock = 'sale' and sale_date is not null then sale_date else production_date end as earliest_start,
        clock = 'sale' and sale_date is null as is_undated,
        as_of, observed_from, warranty_months
    from population_grains as pop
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
    grain, model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity, group_value,
    start_date, earliest_start, is_undated, cover_end, last_day,
    greatest(start_date, observed_from) as first_day,
    coalesce(start_date is not null and greatest(start_date, observed_from) <= last_day, false) as is_observed
from population_ends
