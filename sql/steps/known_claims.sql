-- One row per claim: its model, its unit, and whether it was known on the as-of date (rules 1 and 2).
with serial_models as (
    select serial, min(model) as model, count(*) as model_count from named_units group by serial
),
lot_models as (
    select lot, min(model) as model
    from known_population
    where lot in (select lot from claim_headers where model is null and lot is not null)
    group by lot
    having count(distinct model) = 1
),
only_model as (
    select case when count(*) = 1 then min(model) end as model from model_populations
),
claim_models as (
    select
        claim_headers.*,
        coalesce(
            claim_headers.model,
            case when serial_models.model_count = 1 then serial_models.model end,
            lot_models.model,
            only_model.model
        ) as found_model
    from claim_headers
    cross join only_model
    left join serial_models on serial_models.serial = claim_headers.serial
    left join lot_models on lot_models.lot = claim_headers.lot
),
claim_cutoffs as (
    select claim_models.*, coalesce(model_dates.as_of, analysis.asked_as_of, records_end.usual_end) as as_of
    from claim_models
    cross join analysis
    cross join records_end
    left join model_dates on model_dates.model = claim_models.found_model
)
select
    claim_key, claim_id, found_model as model, serial, lot,
    -- A claim without a serial is the only one of its unit (rule 6).
    coalesce('=' || serial, claim_key) as unit_key,
    production_date, production_span,
    case when sale_date + coalesce(sale_span, 1) // 2 <= as_of then sale_date end as sale_date,
    sale_span, failure_date, failure_date_to, report_date, is_failure, is_coded, cancelled, in_warranty, cost,
    load_id, source_line, as_of,
    not cancelled and greatest(failure_date, report_date) <= as_of as is_known
from claim_cutoffs
