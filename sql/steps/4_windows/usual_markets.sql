-- One row per model, cover and run of months: the market whose terms a unit with no known market takes (rule 10). It is
-- the largest of the markets with the months of cover that most of the model's units of that sale month have.
-- A month with no such units takes the month before it, or else the first month that has some.
with known_sales as (
    select
        tally.model, terms_market, quantity,
        coalesce(period_middle(sale_date, sale_span), case when clock = 'production' then cohort_day end) as terms_day
    from population_tallies as tally
    join term_markets using (model, market)
    join settled_rules using (model)
    where tally = 'cohort' and market <> '' and model in (select model from term_markets where terms_market = 'unknown')
),
market_votes as (
    select
        model, cover, cast(date_trunc('month', terms_day) as date) as sale_month, months, terms_market,
        sum(quantity) as quantity
    from known_sales
    join market_periods using (model, terms_market)
    where terms_day between day_from and day_to
    group by all
),
term_votes as (
    select *, sum(quantity) over (partition by model, cover, sale_month, months) as votes from market_votes
),
monthly_markets as (
    select model, cover, sale_month, terms_market
    from term_votes
    qualify row_number() over (
        partition by model, cover, sale_month order by votes desc, months desc, quantity desc, terms_market
    ) = 1
)
select
    model, cover,
    coalesce(terms_market, 'any') as terms_market,
    case when lag(sale_month) over by_month is null then date '1899-01-01' else sale_month end as month_from,
    coalesce(lead(sale_month) over by_month - 1, date '9999-12-30') as month_to
from model_covers
left join monthly_markets using (model, cover)
where model in (select model from term_markets where terms_market = 'unknown')
window by_month as (partition by model, cover order by sale_month)
