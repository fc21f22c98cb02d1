-- One row per model with a population: how the censoring rules were settled for it (rules 1 to 5).
with models_in_doubt as (
    select model, source, as_of - usual_lag as built_before
    from model_populations
    join model_dates using (model)
    join sales_lags using (model)
    where sold > 0 and sold < quantity
),
old_units as (
    select model, sum(case when is_sold then 0 else quantity end) / sum(quantity) as undated_share
    from population_tallies
    join models_in_doubt using (model, source)
    where tally = 'production' and production_day < built_before
    group by model
),
sale_dates as (
    select
        model,
        case
            when sold > 0 then 'population'
            when model in (select model from claimed_units where sale_day is not null) then 'claims'
        end as sale_dates_from
    from model_populations
),
field_age_units as (
    select * from (
        values ('hours', 1 / 24), ('days', 1), ('weeks', 7), ('months', 365.25 / 12), ('years', 365.25)
    ) as known (age_unit, days_per_unit)
)
select
    model,  -- Product model.
    model_dates.as_of,  -- Nothing dated or reported after this day is seen.
    model_dates.as_of_from,  -- What set that date: asked, observed_to or claims.
    model_populations.source as population,  -- The table that the survivors come from.
    coalesce(loaded_models.clock, case when sale_dates_from is null then 'production' else 'sale' end)
        as clock,  -- Where age starts: sale or production.
    sale_dates_from,  -- What carries sale dates: the population, only claims, or nothing (empty).
    sales_lags.mean_lag,  -- Mean days from production to sale.
    sales_lags.usual_lag,  -- 99th percentile of those days.
    old_units.undated_share,  -- Share without a sale date among the units older than the usual lag.
    coalesce(
        loaded_models.undated,
        case when model_populations.sold = 0 or old_units.undated_share > 0.01 then 'unregistered' else 'unsold' end
    ) as undated,  -- What a unit with no sale date is taken to be: unsold or unregistered.
    loaded_models.observed_from,  -- First day on which failures were recorded.
    loaded_warranties.months as warranty_months,  -- Months of cover; empty if no warranty is loaded.
    loaded_warranties.usage_limit,  -- Usage at which cover ends. The life table ignores it; forecasts and --correct apply it.
    coalesce(loaded_models.repairable, true) as repairable,  -- False if a unit's first failure ends its life.
    coalesce(field_age_units.age_unit, 'days') as age_unit,  -- Unit of the ages in the life table.
    cast(coalesce(field_age_units.days_per_unit, 1) as double) as days_per_unit,  -- Days in that unit.
    loaded_models.group_value  -- The model's value of the attribute that was grouped by.
from model_populations
join model_dates using (model)
join sale_dates using (model)
left join sales_lags using (model)
left join old_units using (model)
left join loaded_models using (model)
left join loaded_warranties using (model)
left join field_age_units on field_age_units.age_unit = loaded_models.age_unit
