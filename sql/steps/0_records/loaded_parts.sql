-- One row per part number, without the user's extra columns.
-- Not stored: it only selects columns.
select
    part, component, description, superseded_by, superseded_on,
    load_id, source_line
from parts
