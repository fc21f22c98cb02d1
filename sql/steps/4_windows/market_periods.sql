-- One row per model, cover, market and period of sale to which a warranty row applies, with the terms of the most
-- specific such row (rule 10). Of rows that tie, the one that starts last wins, and then the one that ends first.
with cover_rows as (
    select model, cover, market, sold_from, sold_to, months, usage_limit, specificity
    from model_covers
    join model_terms using (model)
    where component is null
    union all
    select model, cover, market, sold_from, sold_to, months, usage_limit, specificity
    from component_covers
    join model_terms using (model, component)
),
term_changes as (
    select model, cover, sold_from as day_from from cover_rows
    union
    select model, cover, sold_to + 1 from cover_rows
),
steady_periods as (
    select *, lead(day_from) over (partition by model, cover order by day_from) - 1 as day_to from term_changes
),
market_names as (
    select model, market as terms_market from model_terms where market is not null
    union
    select model, 'any' from model_terms
)
select period.model, period.cover, terms_market, day_from, day_to, months, usage_limit
from steady_periods as period
join market_names on market_names.model = period.model
join cover_rows as terms
    on terms.model = period.model and terms.cover = period.cover and coalesce(terms.market, terms_market) = terms_market
    and day_from between sold_from and sold_to
qualify row_number() over (
    partition by period.model, period.cover, terms_market, day_from
    order by specificity desc, sold_from desc, sold_to, months desc, usage_limit desc nulls first
) = 1
