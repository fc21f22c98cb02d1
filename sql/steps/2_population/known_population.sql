-- One row per row of units, sales and production, as it was known on the as-of date (rule 1).
-- `production_day` and `sale_day` are the dates as single days: the middle, where only a week or month is given
-- (rule 7). `market` is '' if it is not known.
-- Not stored: it can have a row for every unit in the fleet.
with population_rows as (
    select
        'units' as source, model, serial, lot, production_date, production_span, sale_date, sale_span, end_date,
        coalesce(market, '') as market, contract_months, quantity, group_value
    from linked_units
    union all
    select
        'sales', model, null, lot, lot_dates.production_date, lot_dates.production_span, sale_date, sale_span, null,
        '', null, quantity, group_value
    from loaded_sales
    left join lot_dates using (model, lot)
    union all
    select
        'production', model, null, lot, production_date, production_span, null, null, null, '', null, quantity,
        group_value
    from loaded_production
),
population_days as (
    select
        population_rows.*,
        as_of, stated_clock,
        period_middle(production_date, production_span) as production_day,
        period_middle(sale_date, sale_span) as sale_day
    from population_rows
    join model_dates using (model)
)
select
    source, model, serial, lot, production_date, production_span, production_day,
    -- A unit that was sold after the as-of date had no sale date yet.
    case when sale_day <= as_of then sale_date end as sale_date,
    sale_span,
    case when sale_day <= as_of then sale_day end as sale_day,
    end_date, market, contract_months, quantity, group_value, stated_clock
from population_days
where sale_day <= as_of
    or (source <> 'sales' and production_day <= as_of)
    or (production_day is null and sale_day is null and as_of is not null)
