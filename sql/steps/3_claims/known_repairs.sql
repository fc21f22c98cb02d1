-- One row per claim with repairs that were known on the as-of date (rule 1): when the first repair began, when the last
-- one ended, and what they cost together.
select claim_key, min(start_date) as repair_start, max(end_date) as repair_end, sum(repair.cost) as repair_cost
from loaded_repairs as repair
join known_claims using (claim_id)
where coalesce(greatest(start_date, end_date), as_of) <= as_of
group by claim_key
