-- One row per known claim: what it cost the manufacturer (rules 5 and 8). If the claim states no cost, the cost of its
-- repairs is used.
select
    claim_key, known_claims.model, unit_key, failure_date,
    coalesce(cost, case when in_warranty then repair_cost end) as cost
from known_claims
left join known_repairs using (claim_key)
where is_known
