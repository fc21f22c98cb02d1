-- One row per event in the history of a repairable system, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, system, age, event, count, cost, age_unit,
    load_id, source_line,
    cast(null as varchar) as group_value
from events
