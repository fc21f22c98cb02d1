-- One row per model and subject: its chosen fit, not split by any attribute.
select
    model,  -- Product model.
    scope,  -- unit, component or failure_code.
    subject,  -- The component or failure code; `all` at unit scope.
    distribution,  -- Name of the distribution.
    fit,  -- The first argument of reliability(fit, age), hazard(fit, age) and b_life(fit, share).
    failures,  -- Failures in the data that were fitted.
    units,  -- Lives in those data: failures and suspensions.
    oldest_age,  -- Greatest age observed; any figure beyond it is an extrapolation.
    age_unit,  -- Unit of the ages.
    as_of,  -- Last day whose records were used.
    status  -- ok, or why the fit cannot be trusted.
from fits
where chosen and group_by is null
