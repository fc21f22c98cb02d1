-- One row per production lot known on the as-of date: the period in which the lot was built. This gives a production
-- date to sales and claims that name only their lot (rule 2).
select
    model,
    lot,
    min(production_date) as production_date,
    cast(date_diff('day', min(production_date), max(production_date + coalesce(production_span, 1))) as integer)
        as production_span
from loaded_production
join model_dates using (model)
where lot is not null and period_middle(production_date, production_span) <= as_of
group by model, lot
