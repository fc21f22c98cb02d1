-- One row per model that has settings for the censoring rules, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, observed_from, observed_to, clock, undated, repairable, age_unit, note, predecessor, family,
    load_id, source_line,
    -- When an analysis is grouped by an attribute, store/steps.py selects that column in place of this null.
    cast(null as varchar) as group_value
from models
