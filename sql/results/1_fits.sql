-- One row per fit in latest.life_fits that has an estimate, with its parameters in the form that the macros take.
with fit_parameters as (
    select
        run_id, model, scope, subject, group_value, distribution, method,
        map(list(parameter order by parameter), list(estimate order by parameter)) as parameters
    from latest.life_fit_parameters
    where estimate is not null
    group by all
)
select
    life_fits.model,  -- Product model.
    life_fits.scope,  -- unit, component or failure_code.
    life_fits.subject,  -- The component or failure code; `all` at unit scope.
    life_fits.group_by,  -- Attribute that the run was split by.
    life_fits.group_value,  -- This group's value of the attribute.
    life_fits.distribution,  -- Name of the distribution.
    life_fits.method,  -- How the parameters were estimated.
    life_fits.chosen,  -- True for the fit that later analyzers use: the best, unless an engineer chose another.
    {'distribution': life_fits.distribution, 'parameters': parameters}
        as fit,  -- The first argument of reliability(fit, age), hazard(fit, age) and b_life(fit, share).
    life_fits.failures,  -- Failures in the data that were fitted.
    life_fits.units,  -- Lives in those data: failures and suspensions.
    life_fits.oldest_age,  -- Greatest age observed; any figure beyond it is an extrapolation.
    life_fits.age_unit,  -- Unit of the ages.
    life_fits.as_of,  -- Last day whose records were used.
    life_fits.status  -- ok, or why the fit cannot be trusted.
from latest.life_fits
join fit_parameters
    on fit_parameters.run_id = life_fits.run_id and fit_parameters.model = life_fits.model
    and fit_parameters.scope = life_fits.scope and fit_parameters.subject = life_fits.subject
    and fit_parameters.group_value is not distinct from life_fits.group_value
    and fit_parameters.distribution = life_fits.distribution and fit_parameters.method = life_fits.method
