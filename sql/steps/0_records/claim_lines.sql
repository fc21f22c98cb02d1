-- One row per line of a claim, with its component and whether it is a failure (rules 6 and 8).
-- Not stored: it is as cheap to read again.
select
    -- A line without a claim_id is a claim of its own.
    coalesce('#' || claims.claim_id, concat(claims.load_id, ':', claims.source_line)) as claim_key,
    claims.claim_id, claims.serial, claims.model, claims.lot,
    claims.production_date, claims.production_span, claims.sale_date, claims.sale_span,
    claims.failure_date, claims.failure_span, claims.report_date,
    claims.failure_code,
    coalesce(claims.component, code_catalogue.component) as component,
    -- A line with neither, such as labour, says nothing about what failed.
    claims.failure_code is not null or claims.component is not null as is_coded,
    coalesce(code_catalogue.is_failure, true) as is_failure,
    coalesce(claims.description, code_catalogue.description) as description,
    claims.usage, claims.cost,
    coalesce(claims.in_warranty, true) as in_warranty,
    coalesce(claims.cancelled, false) as cancelled,
    claims.load_id, claims.source_line
from claims
left join code_catalogue on code_catalogue.failure_code = claims.failure_code
