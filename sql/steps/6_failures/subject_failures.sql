-- One row per failure of a unit and subject, numbered in order, with the dates of the previous failure and its repair.
-- Claims on the same day are one failure (rule 6). A failure counts only within its subject's cover (rule 10).
-- Not stored: only one step reads it.
with used_claims as not materialized (
    select claim_key, model, unit_key, day_from, day_to, is_exact, repair_end, has_one_claim, base_cover_end
    from claim_verdicts
    left join known_repairs using (claim_key)
    where reason is null
),
named_subjects as not materialized (
    select used_claims.*, scope, 'all' as subject from used_claims join wanted_scopes on scope = 'unit'
    union all
    select used_claims.*, scope, subject
    from used_claims
    join claim_subjects using (claim_key)
    where is_failure and scope in (select scope from wanted_scopes)
),
subject_ends as not materialized (
    select
        named_subjects.*, coalesce(cover, 0) as cover,
        case when cover is null then base_cover_end else own_cover_end end as subject_end
    from named_subjects
    left join own_cover_ends using (claim_key, scope, subject)
),
used_subjects as not materialized (
    select
        model, unit_key, scope, subject, cover, subject_end, day_from, least(day_to, subject_end) as day_to, is_exact,
        repair_end, has_one_claim
    from subject_ends
    where not coalesce(day_from > subject_end, false)
),
failure_days as (
    select
        model, unit_key, scope, subject, cover, subject_end, day_from, day_to,
        bool_or(is_exact) as is_exact, max(repair_end) as repair_end
    from used_subjects
    where not has_one_claim
    group by model, unit_key, scope, subject, cover, subject_end, day_from, day_to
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
select
    model, unit_key, scope, subject, cover, subject_end, day_from, day_to, is_exact, repair_end,
    1, true, null, null, null
from used_subjects
where has_one_claim
