-- One row per item of a claim, without the user's extra columns.
-- Not stored: it only selects columns.
select
    claim_id, item, item_type, part, quantity, is_causal, cost, currency, posted_date,
    load_id, source_line
from claim_items
