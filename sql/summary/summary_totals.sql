-- One row for the company, for each model, and for each model and component, which `level` tells apart.
with level_claims as (
    select
        case when grouping(model) = 1 then 'company' when grouping(component) = 1 then 'model' else 'component' end
            as level,
        coalesce(model, '') as model, coalesce(component, '') as component,
        round(sum(claims), 9) as claims, sum(rejected) as rejected,
        sum(paid) as paid, sum(pending) as pending,
        count(paid) < count(*) as paid_lacks_rate, count(pending) < count(*) as pending_lacks_rate
    from claim_totals
    group by rollup (model, component)
),
level_estimates as (
    select
        * replace (
            case when level = 'company' then '' else model end as model, coalesce(component, '') as component
        )
    from current_estimates
    where level <> 'month'
),
level_keys as (
    select level, model, component from level_claims where level <> 'component' or claims > 0
    union select level, model, component from level_estimates
    union select 'model', model, '' from model_rules
)
select
    level, model, component, family,
    coalesce(model_rules.as_of, basis.as_of) as as_of,
    basis.currency,
    case when level = 'company' then basis.units else coalesce(population_units, 0) end as units,
    coalesce(known.claims, 0) as claims,
    cast(coalesce(rejected, 0) as bigint) as rejected,
    cast(case when has_costs and paid_lacks_rate is not true then coalesce(paid, 0) end as decimal(28, 4)) as paid,
    cast(case when has_costs and pending_lacks_rate is not true then coalesce(pending, 0) end as decimal(28, 4))
        as pending,
    forecast.claims as forecast_claims, forecast.claims_lower as forecast_claims_lower,
    forecast.claims_upper as forecast_claims_upper,
    forecast.cost as forecast_cost, forecast.cost_lower as forecast_cost_lower,
    forecast.cost_upper as forecast_cost_upper,
    reserve.cost as reserve, reserve.cost_lower as reserve_lower, reserve.cost_upper as reserve_upper,
    coalesce(nullif(concat_ws(
        '; ',
        case when paid_lacks_rate or pending_lacks_rate then 'an exchange rate is missing' end,
        case when not exists (from current_estimates where figure = 'forecast') then 'no current forecast' end,
        case when not exists (from current_estimates where figure = 'reserve') then 'no current reserve' end,
        'forecast: ' || nullif(forecast.status, 'ok'),
        'reserve: ' || nullif(reserve.status, 'ok')
    ), ''), 'ok') as status
from level_keys
left join level_claims as known using (level, model, component)
left join (from level_estimates where figure = 'forecast') as forecast using (level, model, component)
left join (from level_estimates where figure = 'reserve') as reserve using (level, model, component)
left join model_rules using (model)
left join (select model, family from loaded_models) as families using (model)
cross join summary_basis as basis
