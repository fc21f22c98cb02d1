-- One row per claim that has several lines. Most claims have one line, and claim_headers saves time by not grouping
-- them.
select key_of_claim(claim_id, load_id, source_line) as claim_key
from loaded_claims
group by claim_key
having count(*) > 1
