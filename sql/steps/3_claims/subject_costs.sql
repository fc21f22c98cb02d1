-- One row per known claim, scope and subject, the unit included: the subject's part of the claim's cost (rule 8).
with shared_claims as (
    select claim_key, scope, count(*) as subject_count, sum(cost) as named_cost
    from claim_subjects
    group by claim_key, scope
    having count(*) > 1
)
select
    claim_key, scope, subject, is_failure,
    -- Cost on lines that name no subject, or on repairs, is shared evenly.
    coalesce(claim_subjects.cost, 0)
        + (claim_costs.cost - coalesce(named_cost, claim_subjects.cost, 0)) / coalesce(subject_count, 1) as cost
from claim_subjects
join claim_costs using (claim_key)
left join shared_claims using (claim_key, scope)
union all
select claim_key, 'unit', 'all', is_failure, claim_costs.cost
from claim_costs
join known_claims using (claim_key)
