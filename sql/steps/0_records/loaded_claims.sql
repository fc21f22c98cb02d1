-- One row per line of a warranty claim, without the user's extra columns.
-- Not stored: it only selects columns.
select
    claim_id, serial, model, lot, production_date, production_span, sale_date, sale_span, failure_date,
    failure_span, report_date, failure_code, component, description, usage, cost, in_warranty, cancelled,
    status, claim_type, currency,
    load_id, source_line
from claims
