-- One row per line of a known claim that says what failed, with the cost that the manufacturer paid on that line
-- (rules 6 and 8). If no line of a claim has a failure code or a component, all its lines are kept.
-- Not stored: it is as cheap to compute again as to read.
select
    claim_key, known_claims.model, unit_key, failure_code, component,
    claim_lines.is_failure and known_claims.claim_type in ('warranty', 'goodwill') as is_failure, has_one_line,
    case when claim_lines.in_warranty then claim_lines.cost end as cost
from claim_lines
join known_claims using (claim_key)
where is_known and (claim_lines.is_coded or not known_claims.is_coded)
    and claim_lines.status is distinct from 'rejected'
