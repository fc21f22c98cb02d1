-- One row per claim with repairs that were known on the as-of date (rule 1): when the first repair began, when the last
-- one ended, and what they cost together in the reporting currency.
select
    known_claims.claim_key, min(start_date) as repair_start, max(end_date) as repair_end,
    sum(case when converted.kind is null then repair.cost else converted_cost end) as repair_cost,
    bool_or(converted.kind is not null and converted_cost is null) as repair_lacks_rate
from loaded_repairs as repair
join known_claims on known_claims.claim_id = repair.claim_id
left join converted_amounts as converted
    on converted.kind = 'repairs' and converted.load_id = repair.load_id and converted.source_line = repair.source_line
where coalesce(greatest(start_date, end_date), as_of) <= as_of
group by known_claims.claim_key
