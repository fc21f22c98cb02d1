-- One row per model and market of its units, with the market under which its terms are found (rule 10): its own in
-- capitals if a warranty row names it, else `any`. A unit with no market has the market '' here, and is `unknown` if the
-- model's terms depend on the market.
with unit_markets as (
    select model, market from population_tallies where tally = 'cohort'
    union
    select model, '' from model_dates
),
named_markets as (
    select distinct model, market from model_terms where market is not null
)
select
    unit.model, unit.market,
    case
        when named.market is not null then named.market
        when unit.market = '' and unit.model in (select model from named_markets) then 'unknown'
        else 'any'
    end as terms_market
from unit_markets as unit
left join named_markets as named on named.model = unit.model and named.market = upper(unit.market)
