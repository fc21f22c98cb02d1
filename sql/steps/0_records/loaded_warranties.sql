-- One row per warranty term, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, months, usage_limit, market, component,
    -- In a warehouse that had attributes of these names before they were fields, the two columns hold text.
    try_cast(sold_from as date) as sold_from, try_cast(sold_to as date) as sold_to,
    load_id, source_line
from warranties
