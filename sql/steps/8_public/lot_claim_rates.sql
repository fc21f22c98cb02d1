-- One row per model and lot: its claims, their cost, and its claims per 1,000 units observed. Older lots have had
-- longer to fail, so compare lots of similar mean_age, or use claims_per_1000_years.
with lot_parts as (
    select
        model, lot, group_value, production_date, quantity as units,
        quantity * date_diff('day', start_date, last_day) as age_days,
        quantity * date_diff('day', first_day, last_day) as observed_days,
        0 as claim_count, null as cost
    from population_windows
    where is_observed
    union all
    select model, lot, group_value, null, 0, 0, 0, 1, cost from claim_details where model is not null
)
select
    model,  -- Product model.
    lot,  -- Production lot; empty for units and claims without one.
    min(production_date) as production_date,  -- First day of the lot's production.
    cast(sum(units) as bigint) as units,  -- Units observed.
    sum(age_days) / nullif(sum(units), 0) / min(days_per_unit) as mean_age,  -- The units' mean age when last observed.
    min(age_unit) as age_unit,  -- Unit of mean_age.
    cast(sum(claim_count) as bigint) as claims,  -- Claims known on the as-of date, repeats included.
    1000 * sum(claim_count) / nullif(sum(units), 0) as claims_per_1000,  -- Claims per 1,000 units.
    365250 * sum(claim_count) / nullif(sum(observed_days), 0)
        as claims_per_1000_years,  -- Claims per 1,000 unit-years under observation.
    case when model not in (select model from unpriced_models) then sum(cost) end
        as cost,  -- Cost of the claims to the manufacturer; empty if an exchange rate is missing.
    lot_parts.group_value  -- Value of the attribute that was grouped by.
from lot_parts
left join settled_rules using (model)
group by model, lot, lot_parts.group_value
