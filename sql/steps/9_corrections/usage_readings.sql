-- One row per model, day in service and usage: the covered claims that state it, for the rates of usage.
with read_claims as (
    select model, min(service_day_from + service_day_to) / 2 as service_day, usage
    from claim_modes
    where is_covered and usage > 0
    group by model, claim_id, serial, start_date, failure_date, usage
)
select model, service_day, usage, count(*) as claims from read_claims group by all
