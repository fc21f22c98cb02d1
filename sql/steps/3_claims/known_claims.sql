-- One row per claim, with its model and its unit (rule 2). `is_known` marks what later steps call a known claim: one
-- that is neither cancelled nor rejected, and had both happened and been reported by the as-of date (rule 1).
with claim_cutoffs as (
    select
        claim_headers.*,
        coalesce(claim_headers.model, found_model) as known_model,
        coalesce(model_dates.as_of, analysis.asked_as_of, last_claim_date.default_as_of) as as_of
    from claim_headers
    left join inferred_models using (claim_key)
    left join model_dates on model_dates.model = coalesce(claim_headers.model, found_model)
    cross join analysis
    cross join last_claim_date
)
select
    claim_key, claim_id, known_model as model, serial, lot,
    -- A claim without a serial is taken to be the only claim on its unit (rule 6).
    coalesce('=' || serial, claim_key) as unit_key,
    production_date, production_span,
    case when period_middle(sale_date, sale_span) <= as_of then sale_date end as sale_date,
    sale_span, failure_date, failure_date_to, report_date,
    is_failure and coalesce(claim_type, 'warranty') in ('warranty', 'goodwill') as is_failure,
    is_coded, cancelled, in_warranty, cost, lacks_rate,
    coalesce(status, 'approved') as status, coalesce(claim_type, 'warranty') as claim_type,
    has_one_line, load_id, source_line, as_of,
    greatest(failure_date, report_date) <= as_of as is_received,
    not cancelled and status is distinct from 'rejected' and greatest(failure_date, report_date) <= as_of as is_known
from claim_cutoffs
