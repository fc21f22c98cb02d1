-- One row per model whose sales lag (the days from production to sale) is known: the mean lag, and the 99th percentile
-- as `usual_lag`, both in whole days (rules 3 and 4).
-- The lags come from the claims only if the population gives none. A sale before production is an error, and is
-- ignored.
with stated_lags as (
    select model, 1 as preference, lag_days, population_lags.quantity
    from population_lags
    join model_populations using (model, source)
    union all
    select model, 2, date_diff('day', production_day, sale_day) as lag_days, count(*)
    from claimed_units
    group by model, lag_days
),
preferred_lags as (
    select model, lag_days, quantity
    from stated_lags
    where lag_days >= 0 and quantity > 0
    qualify preference = min(preference) over (partition by model)
),
ranked_lags as (
    select
        *,
        sum(quantity) over (partition by model order by lag_days) as quantity_so_far,
        sum(quantity) over (partition by model) as total_quantity
    from preferred_lags
)
select
    model,
    cast(floor(sum(lag_days * quantity) / sum(quantity) + 0.5) as integer) as mean_lag,
    cast(min(lag_days) filter (where quantity_so_far * 100 >= total_quantity * 99) as integer) as usual_lag
from ranked_lags
group by model
