-- One row per registered sale, without the user's extra columns.
-- Not stored: it only selects columns.
select
    serial, model, sale_date, sale_span, end_date, market,
    load_id, source_line
from registrations
