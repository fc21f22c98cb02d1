-- One row per model with warranty terms, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, months, usage_limit,
    load_id, source_line
from warranties
