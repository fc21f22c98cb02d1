-- One row per model with a population: its as-of date, its clock, what its units with no sale date are taken to be,
-- and the limits of its observation window (rules 1 to 5). The public view model_rules describes the columns.
with partly_sold_models as (
    select model, source, as_of - usual_lag as built_before
    from model_populations
    join model_dates using (model)
    join sales_lags using (model)
    where sold > 0 and sold < quantity
),
-- Units older than the usual sales lag should have been sold. If over 1% have no date, sales go unregistered (rule 4).
old_units as (
    select model, sum(case when is_sold then 0 else quantity end) / sum(quantity) as undated_share
    from population_tallies
    join partly_sold_models using (model, source)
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
    model, as_of, as_of_from,
    model_populations.source as population,
    coalesce(settings.clock, case when sale_dates_from is null then 'production' else 'sale' end) as clock,
    sale_dates_from, mean_lag, usual_lag, undated_share,
    coalesce(
        settings.undated,
        case when model_populations.sold = 0 or undated_share > 0.01 then 'unregistered' else 'unsold' end
    ) as undated,
    settings.observed_from,
    coalesce(settings.repairable, true) as repairable,
    coalesce(field_age_units.age_unit, 'days') as age_unit,
    cast(coalesce(field_age_units.days_per_unit, 1) as double) as days_per_unit,
    model_populations.quantity as known_units,
    settings.group_value
from model_populations
join model_dates using (model)
join sale_dates using (model)
left join sales_lags using (model)
left join old_units using (model)
left join loaded_models as settings using (model)
left join field_age_units on field_age_units.age_unit = settings.age_unit
