-- One row per claim with repairs known on its as-of date: when the last one ended, and what they cost.
select claim_key, max(repairs.end_date) as repair_end, sum(repairs.cost) as repair_cost
from repairs
join known_claims using (claim_id)
where coalesce(greatest(repairs.start_date, repairs.end_date), as_of) <= as_of
group by claim_key
