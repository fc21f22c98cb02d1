-- One row per quantity of units built, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, production_date, production_span, quantity, lot,
    load_id, source_line,
    cast(null as varchar) as group_value
from production
