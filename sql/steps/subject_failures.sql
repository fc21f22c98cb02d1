-- One row per failure of a unit and subject. Claims of one day are one failure (rule 6).
with used_claims as (
    select claim_key, model, unit_key, day_from, day_to, is_exact, repair_end
    from claim_verdicts
    left join known_repairs using (claim_key)
    where reason is null
),
used_subjects as (
    select used_claims.*, 'unit' as scope, 'all' as subject from used_claims
    union all
    select used_claims.*, scope, subject from used_claims join claim_subjects using (claim_key) where is_failure
)
select
    model, unit_key, scope, subject, day_from, day_to,
    bool_or(is_exact) as is_exact,
    max(repair_end) as repair_end
from used_subjects
where scope in (select scope from wanted_scopes)
group by model, unit_key, scope, subject, day_from, day_to
