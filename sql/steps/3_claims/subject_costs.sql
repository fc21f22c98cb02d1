-- One row per known claim and subject, the whole unit included: the subject's part of the claim's cost (rule 8). The
-- cost of repairs, and of lines that name no subject, is shared evenly among the claim's subjects.
with shared_claims as (
    select claim_key, scope, count(*) as subject_count, sum(cost) as named_cost
    from claim_subjects
    group by claim_key, scope
    having count(*) > 1
)
select
    claim_key, scope, subject, is_failure, status,
    cost_share(claim_subjects.cost, claim_costs.cost, named_cost, subject_count) as cost
from claim_subjects
join claim_costs using (claim_key)
left join shared_claims using (claim_key, scope)
union all
select claim_key, 'unit', 'all', is_failure, claim_costs.status, claim_costs.cost
from claim_costs
join known_claims using (claim_key)
