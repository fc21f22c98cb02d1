-- One row per known claim, scope and subject that it names, with the cost on the lines that name it (rules 6 and 8).
-- A model has a scope only if some claim names a subject in it.
with telling_lines as (
    select
        claim_key, known_claims.model, failure_code, component, claim_lines.is_failure,
        case when claim_lines.in_warranty then claim_lines.cost end as cost
    from claim_lines
    join known_claims using (claim_key)
    where is_known and (claim_lines.is_coded or not known_claims.is_coded)
),
line_subjects as (
    select claim_key, model, 'component' as scope, component as subject, is_failure, cost from telling_lines
    union all
    select claim_key, model, 'failure_code', failure_code, is_failure, cost from telling_lines
),
named_scopes as (
    select distinct coalesce(model, '') as model, scope from line_subjects where subject is not null
)
select
    claim_key, line_subjects.scope, coalesce(subject, 'unassigned') as subject,
    bool_or(is_failure) as is_failure,
    sum(cost) as cost
from line_subjects
join named_scopes on named_scopes.model = coalesce(line_subjects.model, '') and named_scopes.scope = line_subjects.scope
group by all
