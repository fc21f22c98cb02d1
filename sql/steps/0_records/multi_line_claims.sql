-- One row per claim that has several lines. Most claims have one line, and claim_headers saves time by not grouping
-- them.
select claim_key from claim_lines group by claim_key having count(*) > 1
