-- One row per model, day in service and usage: the number of covered claims that state that usage. Usage rates are
-- estimated from this step, allowing for the base cover's usage limit, so claims under another limit are left out.
with alike_covers as (
    select model, model_covers.cover
    from model_covers
    left join cover_terms using (model, cover)
    left join (select model, usage_limit as base_limit from cover_terms where cover = 0) as base_limits using (model)
    where usage_limit is not distinct from base_limit
),
claims_with_usage as (
    select model, min(service_day_from + service_day_to) / 2 as service_day, usage
    from claim_modes
    semi join alike_covers using (model, cover)
    where is_covered and usage > 0
    group by model, claim_id, serial, start_date, failure_date, usage
)
select model, service_day, usage, count(*) as claims from claims_with_usage group by all
