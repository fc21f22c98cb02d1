-- One row per claim, whatever its date. Where its lines disagree, the earliest date and the first text stand.
select
    claim_key,
    min(claim_id) as claim_id,
    min(serial) as serial,
    min(model) as model,
    min(lot) as lot,
    min(production_date) as production_date,
    min(production_span) as production_span,
    min(sale_date) as sale_date,
    min(sale_span) as sale_span,
    min(failure_date) as failure_date,
    min(failure_date + coalesce(failure_span, 1) - 1) as failure_date_to,
    min(report_date) as report_date,
    coalesce(bool_or(is_failure) filter (where is_coded), true) as is_failure,
    bool_or(is_coded) as is_coded,
    bool_or(cancelled) as cancelled,
    bool_or(in_warranty) as in_warranty,
    sum(case when in_warranty then cost else cost * 0 end) as cost,
    min(load_id) as load_id,
    min(source_line) as source_line
from claim_lines
group by claim_key
