-- One row per repair action on a claim, without the user's extra columns.
-- Not stored: it only selects columns.
select
    claim_id, start_date, end_date, action, part, cost,
    load_id, source_line
from repairs
