-- One row per production lot: the period in which it was built. It dates sales and claims that name only the lot.
select
    model,
    lot,
    min(production_date) as production_date,
    cast(date_diff('day', min(production_date), max(production_date + coalesce(production_span, 1))) as integer)
        as production_span
from loaded_production
join model_dates using (model)
where lot is not null and production_date + coalesce(production_span, 1) // 2 <= as_of
group by model, lot
