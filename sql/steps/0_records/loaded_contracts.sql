-- One row per extended warranty, without the user's extra columns.
-- Not stored: it only selects columns.
select
    serial, model, months,
    load_id, source_line
from contracts
