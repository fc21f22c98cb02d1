-- One row per failure code and component in the failure catalogue, without the user's extra columns.
-- Not stored: it only selects columns.
select
    failure_code, description, component, is_failure, listed_as,
    load_id, source_line
from failure_codes
