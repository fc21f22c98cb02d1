-- One row per claim that has several lines. The others need no grouping, and most claims are among them.
select claim_key from claim_lines group by claim_key having count(*) > 1
