-- One row per age that was loaded as life data, such as a test result, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, age, age_to, status, count, entry_age, failure_code, age_unit,
    load_id, source_line,
    -- When an analysis is grouped by an attribute, store/steps.py selects that column in place of this null.
    cast(null as varchar) as group_value
from life_data
