-- One row per model, date and lot of production, with its quantity and without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, production_date, production_span, quantity, lot,
    load_id, source_line,
    -- When an analysis is grouped by an attribute, store/steps.py selects that column in place of this null.
    cast(null as varchar) as group_value
from production
