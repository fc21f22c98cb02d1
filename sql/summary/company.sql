-- One row: the company's units, claims, money, forecast and reserve. The forecast and the reserve are empty from the time
-- the records change until the next `relwarehouse run`.
select
    as_of,  -- Last day whose records were used.
    currency,  -- The reporting currency; empty if the records name none.
    units,  -- Units built by that day, sold or not.
    claims,  -- Claims of every type that are approved or pending.
    paid,  -- Cost of the approved claims; empty if an exchange rate is missing, or no claim has a cost.
    pending,  -- Cost of the claims that await a decision; empty like paid.
    forecast_claims,  -- Warranty claims expected in the next 12 months.
    forecast_claims_lower,  -- Lower prediction bound on forecast_claims. Bounds do not add up.
    forecast_claims_upper,  -- Upper prediction bound on forecast_claims.
    forecast_cost,  -- Their expected cost.
    forecast_cost_lower,  -- Lower prediction bound on forecast_cost.
    forecast_cost_upper,  -- Upper prediction bound on forecast_cost.
    reserve,  -- Expected cost of the warranty claims not yet received on the units already sold.
    reserve_lower,  -- Lower prediction bound on the reserve.
    reserve_upper,  -- Upper prediction bound on the reserve.
    rejected,  -- Rejected claims, which count for nothing else.
    status  -- ok, or why a figure is empty or cannot be trusted.
from summary_totals
where level = 'company'
