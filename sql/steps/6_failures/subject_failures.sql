-- One row per failure of a unit and subject, numbered in order, with the dates of the previous failure and its repair.
-- Claims on the same day are one failure (rule 6).
-- Not stored: only one step reads it.
with used_claims as not materialized (
    select claim_key, model, unit_key, day_from, day_to, is_exact, repair_end, has_one_claim
    from claim_verdicts
    left join known_repairs using (claim_key)
    where reason is null
),
used_subjects as not materialized (
    select used_claims.*, scope, 'all' as subject from used_claims join wanted_scopes on scope = 'unit'
    union all
    select used_claims.*, scope, subject
    from used_claims
    join claim_subjects using (claim_key)
    where is_failure and scope in (select scope from wanted_scopes)
),
failure_days as (
    select
        model, unit_key, scope, subject, day_from, day_to,
        bool_or(is_exact) as is_exact, max(repair_end) as repair_end
    from used_subjects
    where not has_one_claim
    group by model, unit_key, scope, subject, day_from, day_to
)
select
    *,
    cast(row_number() over in_order as integer) as life_number,
    lead(day_from) over in_order is null as is_last,
    lag(day_from) over in_order as earlier_from,
    lag(day_to) over in_order as earlier_to,
    lag(repair_end) over in_order as earlier_repair_end
from failure_days
window in_order as (partition by model, unit_key, scope, subject order by day_from, day_to)
union all
-- Most units fail once, and need neither grouping nor sorting.
select model, unit_key, scope, subject, day_from, day_to, is_exact, repair_end, 1, true, null, null, null
from used_subjects
where has_one_claim
