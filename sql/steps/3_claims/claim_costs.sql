-- One row per known claim: what it cost the manufacturer (rules 5 and 8). Repairs stand in where it states no cost.
select
    claim_key, known_claims.model, unit_key, failure_date,
    coalesce(cost, case when in_warranty then repair_cost end) as cost
from known_claims
left join known_repairs using (claim_key)
where is_known
