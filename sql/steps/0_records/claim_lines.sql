-- One row per line of a claim, with its component and whether it is a failure, as the failure catalogue gives them
-- (rules 6 and 8).
-- Not stored: it is as cheap to compute again as to read.
select
    -- A line without a claim_id is a claim of its own.
    coalesce('#' || claim_id, concat(load_id, ':', source_line)) as claim_key,
    claim_id, serial, model, lot,
    production_date, production_span, sale_date, sale_span, failure_date, failure_span, report_date,
    claim.failure_code,
    coalesce(claim.component, code_catalogue.component) as component,
    -- A line with neither a failure code nor a component, such as labour, says nothing about what failed.
    claim.failure_code is not null or claim.component is not null as is_coded,
    coalesce(code_catalogue.is_failure, true) as is_failure,
    coalesce(claim.description, code_catalogue.description) as description,
    usage, cost,
    coalesce(claim.in_warranty, true) as in_warranty,
    coalesce(claim.cancelled, false) as cancelled,
    load_id, source_line
from loaded_claims as claim
left join code_catalogue on code_catalogue.failure_code = claim.failure_code
