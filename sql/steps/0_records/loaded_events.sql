-- One row per event in the history of a repairable system, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, system, age, event, count, cost, age_unit,
    load_id, source_line,
    -- When an analysis is grouped by an attribute, store/steps.py selects that column in place of this null.
    cast(null as varchar) as group_value
from events
