-- One row per model, day in service and usage: the number of covered claims that state that usage. Usage rates are
-- estimated from this step.
with claims_with_usage as (
    select model, min(service_day_from + service_day_to) / 2 as service_day, usage
    from claim_modes
    where is_covered and usage > 0
    group by model, claim_id, serial, start_date, failure_date, usage
)
select model, service_day, usage, count(*) as claims from claims_with_usage group by all
