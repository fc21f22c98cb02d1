-- One row per model that has settings of its own, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, observed_from, observed_to, clock, undated, repairable, age_unit, note,
    load_id, source_line,
    cast(null as varchar) as group_value
from models
