-- One row per claim line, item and repair that has a cost in a named currency, with the day whose rate applies to it
-- (rule 11). An amount without a currency or a date of its own has those of its claim.
-- Not stored: it is as cheap to compute again as to read.
with claim_defaults as (
    select claim_id, min(currency) as claim_currency, min(coalesce(report_date, failure_date)) as claim_day
    from loaded_claims
    where claim_id in (
        select claim_id from loaded_claims where currency is not null
        union all
        select claim_id from loaded_claim_items where currency is not null
    )
    group by claim_id
),
cost_rows as (
    select
        'claims' as kind, load_id, source_line, claim_id, cost, currency, coalesce(report_date, failure_date) as own_day
    from loaded_claims
    union all
    select 'claim_items', load_id, source_line, claim_id, cost, currency, posted_date from loaded_claim_items
    union all
    select 'repairs', load_id, source_line, claim_id, cost, null, coalesce(end_date, start_date) from loaded_repairs
)
select
    kind, load_id, source_line, key_of_claim(claim_id, load_id, source_line) as claim_key, cost,
    upper(coalesce(currency, claim_currency)) as currency,
    coalesce(own_day, claim_day) as rate_day
from cost_rows
left join claim_defaults using (claim_id)
where cost is not null and coalesce(currency, claim_currency) is not null
