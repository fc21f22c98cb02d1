-- One row per date that `relwarehouse close` has booked: the company's totals as they stood then, and the bridge from the
-- close before. No later load, restatement or run changes a row. The totals are balances, so they do not add up over dates.
select
    as_of,  -- The date that was closed.
    currency,  -- The reporting currency; empty if the records name none.
    units,  -- Units built by that day, sold or not.
    claims,  -- Claims of every type that were approved or pending.
    paid,  -- Cost of the approved claims.
    pending,  -- Cost of the claims that awaited a decision.
    forecast_claims,  -- Warranty claims expected in the next 12 months.
    forecast_claims_lower,  -- Lower prediction bound on forecast_claims.
    forecast_claims_upper,  -- Upper prediction bound on forecast_claims.
    forecast_cost,  -- Their expected cost.
    forecast_cost_lower,  -- Lower prediction bound on forecast_cost.
    forecast_cost_upper,  -- Upper prediction bound on forecast_cost.
    reserve,  -- The booked reserve.
    reserve_lower,  -- Lower prediction bound on the reserve.
    reserve_upper,  -- Upper prediction bound on the reserve.
    status,  -- ok, or why a figure could not be trusted.
    prices,  -- future or today: the prices at which the reserve is stated.
    opening,  -- The reserve of the close before; empty for the first close, like the next five columns.
    new_sales,  -- Accrued for the units sold since the close before.
    claims_paid,  -- The warranty claims received since then, as a negative amount.
    claim_rate,  -- The change of estimate that comes from the number of claims.
    cost_per_claim,  -- The change of estimate that comes from their cost.
    cover,  -- The change of estimate that comes from the length of cover.
    closed_at  -- When the close was booked, in UTC.
from booked.closes
order by as_of
