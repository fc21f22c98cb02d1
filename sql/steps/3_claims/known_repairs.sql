-- One row per claim with repairs known on its as-of date: when the last one ended, and what they cost.
select claim_key, max(loaded_repairs.end_date) as repair_end, sum(loaded_repairs.cost) as repair_cost
from loaded_repairs
join known_claims using (claim_id)
where coalesce(greatest(loaded_repairs.start_date, loaded_repairs.end_date), as_of) <= as_of
group by claim_key
