-- One row per unit or lot in each model's population, with its observation window under the base cover (rules 3 to 5).
-- Not stored: it can have a row for every unit in the fleet.
with population_covers as (
    select part.*, months_of_cover(term_months, contract_months) as cover_months
    from survivor_windows as part
    left join term_periods as terms
        on terms.cover = 0 and terms.model = part.model and terms.terms_market = part.terms_market
        and terms_day between terms_from and terms_to
    where grain = 'row'
),
population_ends as (
    select *, end_of_cover(start_date, cover_months) as cover_end from population_covers
)
select
    model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity, group_value,
    start_date, earliest_start, is_undated, terms_market, terms_day, contract_months, cover_end,
    first_day, watched_to, is_in_service,
    least(watched_to, cover_end) as last_day,
    is_in_service and not coalesce(first_day > cover_end, false) as is_observed
from population_ends
