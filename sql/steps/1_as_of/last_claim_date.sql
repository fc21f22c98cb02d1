-- One row: the latest date on any claim or its items, and the default as-of date (rule 1).
-- The default ignores outlying late dates, which are likely typing errors. They are the dates after a gap of over 45
-- days, and over ten times the mean gap so far, if at least five claims come before the gap and only one comes after it
-- (or up to five, if they are under 1% of all claims).
with dated_claims as not materialized (
    select claim_id, greatest(least(failure_date_to, today), report_date) as claim_day
    from claim_headers cross join analysis
    where not cancelled and status is distinct from 'rejected'
),
claim_events as (
    select claim_day from dated_claims
    union all
    select max(posted_date)
    from loaded_claim_items join dated_claims using (claim_id)
    where posted_date > claim_day
    group by claim_id
),
claim_days as (
    select claim_day, count(*) as claim_count from claim_events group by claim_day
),
claim_day_gaps as (
    select
        claim_day,
        lead(claim_day) over (order by claim_day) as next_day,
        min(claim_day) over () as first_day,
        row_number() over (order by claim_day) as day_number,
        sum(claim_count) over (order by claim_day) as claims_so_far,
        sum(claim_count) over () - sum(claim_count) over (order by claim_day) as claims_beyond
    from claim_days
)
select
    coalesce(
        min(claim_day) filter (
            where claims_so_far >= 5
                and (claims_beyond = 1 or (claims_beyond <= 5 and claims_beyond * 100 < claims_so_far + claims_beyond))
                and date_diff('day', claim_day, next_day) > 45
                and date_diff('day', claim_day, next_day) * greatest(day_number - 1, 1)
                    > 10 * date_diff('day', first_day, claim_day)
        ),
        max(claim_day)
    ) as default_as_of,
    max(claim_day) as latest_day
from claim_day_gaps
