-- One row per model and calendar month of failure: its claims and their cost, past and forecast.
with past_months as (
    select
        model, failure_month as month, round(sum(claims), 9) as claims, sum(paid) as paid, sum(pending) as pending,
        count(paid) < count(*) as paid_lacks_rate, count(pending) < count(*) as pending_lacks_rate
    from claim_totals
    where claims > 0
    group by model, failure_month
),
month_amounts as (
    select
        model, month, past_months.claims, forecast,
        cast(case when has_costs and paid_lacks_rate is not true then coalesce(paid, 0) end as decimal(28, 4)) as paid,
        cast(case when has_costs and pending_lacks_rate is not true then coalesce(pending, 0) end as decimal(28, 4))
            as pending,
        basis.currency
    from past_months
    full join (from current_estimates where level = 'month') as forecast using (model, month)
    cross join summary_basis as basis
)
select
    model,  -- Product model; (unknown) for claims whose model cannot be found.
    family,  -- The model's product family.
    month,  -- First day of the month of failure.
    month_amounts.currency,  -- The reporting currency; empty if the records name none.
    coalesce(claims, 0) as claims,  -- Known claims of every type that are approved or pending.
    paid + pending as cost,  -- Their cost; empty if an exchange rate is missing, or no claim has a cost.
    paid,  -- The part of the cost that is approved.
    pending,  -- The part of the cost that awaits a decision.
    forecast.claims as forecast_claims,  -- Warranty claims expected after the as-of date; empty for past months.
    forecast.claims_lower as forecast_claims_lower,  -- Lower prediction bound on forecast_claims. Bounds do not add up.
    forecast.claims_upper as forecast_claims_upper,  -- Upper prediction bound on forecast_claims.
    forecast.cost as forecast_cost,  -- Their expected cost.
    forecast.cost_lower as forecast_cost_lower,  -- Lower prediction bound on forecast_cost.
    forecast.cost_upper as forecast_cost_upper  -- Upper prediction bound on forecast_cost.
from month_amounts
left join (select model, family from loaded_models) as families using (model)
