-- One row per claim, whatever its date, with the cost of its lines added up (rule 8). If its lines disagree, the
-- earliest date and the alphabetically first text are used. A claim is pending if any line is, and rejected only if all
-- the lines that state a status are. It is a warranty claim if any line is.
-- Not stored: it is as cheap to compute again as to read.
with header_lines as not materialized (
    select
        claim_key, claim_id, serial, model, lot, production_date, production_span, sale_date, sale_span, failure_date,
        period_end(failure_date, failure_span) as failure_date_to,
        report_date, is_failure, is_coded, cancelled, in_warranty,
        -- A line that the manufacturer did not pay costs 0, unless its cost is unknown.
        case when in_warranty then cost else cost * 0 end as cost,
        lacks_rate and in_warranty as lacks_rate, status, claim_type,
        load_id, source_line, multi_line_claims.claim_key is null as has_one_line
    from claim_lines
    left join multi_line_claims using (claim_key)
)
select * from header_lines where has_one_line
union all
select
    claim_key, min(claim_id), min(serial), min(model), min(lot), min(production_date), min(production_span),
    min(sale_date), min(sale_span), min(failure_date), min(failure_date_to), min(report_date),
    coalesce(bool_or(is_failure) filter (where is_coded), true), bool_or(is_coded), bool_or(cancelled),
    bool_or(in_warranty), sum(cost), bool_or(lacks_rate),
    case when bool_or(status = 'pending') then 'pending' else min(status) end,
    case when bool_or(claim_type = 'warranty') then 'warranty' else min(claim_type) end,
    min(load_id), min(source_line), false
from header_lines
where not has_one_line
group by claim_key
