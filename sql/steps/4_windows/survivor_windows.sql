-- One row per part of the population: when its age starts, and the days on which it was in service and claims were
-- recorded, as if none of its units had failed (rules 3 to 5). Cover cuts those days to an observation window.
-- Filter on `grain`, which says what a part is: a `row` of the population, a `cohort` of
-- population_tallies, or a unit that is `named` on a claim.
-- `start_date` is an estimate if it is the middle of a week or month, or production plus the mean sales lag.
-- `earliest_start` is then the first day on which the unit can have been in service.
-- Not stored: it can have a row for every unit in the fleet.
with population_grains as not materialized (
    select
        'row' as grain, source, model, serial, lot, production_date, production_span, production_day,
        sale_date, sale_span, end_date, market, contract_months, quantity, group_value
    from known_population
    union all
    select
        'cohort', source, model, null, null, cohort_date, null, cohort_day, sale_date, sale_span, end_date,
        market, contract_months, cast(quantity as bigint), group_value
    from population_tallies
    where tally = 'cohort'
    union all
    select
        'named', 'units', model, serial, lot, production_date, production_span,
        period_middle(production_date, production_span), sale_date, sale_span, end_date, market, contract_months, 1,
        group_value
    from serial_matches
),
population_starts as (
    select
        grain, part.model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity,
        coalesce(part.group_value, rules.group_value, no_group) as group_value,
        case
            when clock = 'production' then production_day
            when sale_date is not null then period_middle(sale_date, sale_span)
            when undated = 'unregistered' then production_day + coalesce(mean_lag, 0)
        end as start_date,
        case when clock = 'sale' and sale_date is not null then sale_date else production_date end as earliest_start,
        clock = 'sale' and sale_date is null as is_undated,
        period_middle(sale_date, sale_span) as sale_day,
        clock, as_of, observed_from, terms_market, contract_months
    from population_grains as part
    join settled_rules as rules on rules.model = part.model and rules.population = part.source
    join term_markets on term_markets.model = part.model and term_markets.market = part.market
    cross join analysis
),
population_bounds as (
    select
        *,
        start_of_observation(start_date, observed_from) as first_day,
        -- least() skips NULLs, so an unknown end never shortens the window.
        least(as_of, end_of_service(end_date, start_date, earliest_start)) as watched_to
    from population_starts
)
select
    grain, model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity, group_value,
    start_date, earliest_start, is_undated,
    terms_market, day_of_terms(clock, sale_day, start_date) as terms_day, contract_months,
    first_day, watched_to,
    coalesce(start_date is not null and first_day <= watched_to, false) as is_in_service
from population_bounds
