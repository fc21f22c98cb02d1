-- One row per model, subject, age in days and usage at the failure: the number of first failures. Only models with
-- usage readings are included. The corrections for usage read this step.
with stated_usages as (
    select model, unit_key, day_to, max(usage) as usage
    from claim_verdicts
    join (select claim_key, usage from claim_lines) as stated using (claim_key)
    where reason is null
    group by all
)
select model, group_value, scope, subject, entry_days, days_from, days_to, usage, count(*) as failures
from failed_unit_lives
left join stated_usages using (model, unit_key, day_to)
where life_number = 1 and model in (select model from usage_readings)
group by all
