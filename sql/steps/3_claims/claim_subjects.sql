-- One row per known claim, scope and subject that it names, with the cost on the lines that name it (rules 6 and 8).
-- A model has a scope only if some claim names a subject in it.
with telling_lines as (
    select
        claim_key, coalesce(known_claims.model, '') as model, failure_code, component, claim_lines.is_failure, has_one_line,
        case when claim_lines.in_warranty then claim_lines.cost end as cost
    from claim_lines
    join known_claims using (claim_key)
    where is_known and (claim_lines.is_coded or not known_claims.is_coded)
),
line_subjects as not materialized (
    select claim_key, 'component' as scope, coalesce(component, 'unassigned') as subject, is_failure, cost, has_one_line
    from telling_lines
    where model in (select distinct model from telling_lines where component is not null)
    union all
    select claim_key, 'failure_code', coalesce(failure_code, 'unassigned'), is_failure, cost, has_one_line
    from telling_lines
    where model in (select distinct model from telling_lines where failure_code is not null)
)
select claim_key, scope, subject, is_failure, cost from line_subjects where has_one_line
union all
select claim_key, scope, subject, bool_or(is_failure), sum(cost)
from line_subjects
where not has_one_line
group by claim_key, scope, subject
