-- One row per known claim: what it cost the manufacturer, and the kind of record that says so (rules 8 and 11). That is
-- its items, else its lines, else its repairs. The cost is empty if any part of it lacks an exchange rate.
with item_totals as (
    select claim_key, sum(cost) as item_cost, bool_or(lacks_rate) as item_lacks_rate
    from known_items
    where stated_cost is not null
    group by claim_key
),
cost_sources as (
    select
        claim_key, known_claims.model, failure_date, status, claim_type, in_warranty, cost, item_cost,
        repair_cost,
        case
            when item_totals.claim_key is not null then 'claim_items'
            when cost is not null or lacks_rate then 'claims'
            when in_warranty then 'repairs'
        end as cost_from,
        in_warranty and case
            when item_totals.claim_key is not null then item_lacks_rate
            when cost is not null or lacks_rate then lacks_rate
            else coalesce(repair_lacks_rate, false)
        end as lacks_rate
    from known_claims
    left join item_totals using (claim_key)
    left join known_repairs using (claim_key)
    where is_known
)
select
    claim_key, model, failure_date, status, claim_type, cost_from, lacks_rate,
    cast(
        case
            when lacks_rate then null
            when cost_from = 'claim_items' then case when in_warranty then item_cost else 0 end
            when cost_from = 'claims' then cost
            when cost_from = 'repairs' then repair_cost
        end as decimal(38, 4)
    ) as cost
from cost_sources
