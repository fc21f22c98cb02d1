-- One row per model with a known sales lag: its mean and 99th percentile, in whole days (rules 3 and 4).
-- Claims give the lag only where the population does not. A sale before production is an error, not a lag.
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
        sum(quantity) over (partition by model order by lag_days) as so_far,
        sum(quantity) over (partition by model) as total
    from preferred_lags
)
select
    model,
    cast(floor(sum(lag_days * quantity) / sum(quantity) + 0.5) as integer) as mean_lag,
    cast(min(lag_days) filter (where so_far * 100 >= total * 99) as integer) as usual_lag
from ranked_lags
group by model
