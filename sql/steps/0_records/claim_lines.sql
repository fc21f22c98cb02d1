-- One row per line of a claim, with its component and whether it is a failure (rules 6 and 8).
-- Not stored: it is as cheap to read again.
select
    -- A line without a claim_id is a claim of its own.
    coalesce('#' || loaded_claims.claim_id, concat(loaded_claims.load_id, ':', loaded_claims.source_line)) as claim_key,
    loaded_claims.claim_id, loaded_claims.serial, loaded_claims.model, loaded_claims.lot,
    loaded_claims.production_date, loaded_claims.production_span, loaded_claims.sale_date, loaded_claims.sale_span,
    loaded_claims.failure_date, loaded_claims.failure_span, loaded_claims.report_date,
    loaded_claims.failure_code,
    coalesce(loaded_claims.component, code_catalogue.component) as component,
    -- A line with neither, such as labour, says nothing about what failed.
    loaded_claims.failure_code is not null or loaded_claims.component is not null as is_coded,
    coalesce(code_catalogue.is_failure, true) as is_failure,
    coalesce(loaded_claims.description, code_catalogue.description) as description,
    loaded_claims.usage, loaded_claims.cost,
    coalesce(loaded_claims.in_warranty, true) as in_warranty,
    coalesce(loaded_claims.cancelled, false) as cancelled,
    loaded_claims.load_id, loaded_claims.source_line
from loaded_claims
left join code_catalogue on code_catalogue.failure_code = loaded_claims.failure_code
