-- One row per pair of failure code and component, cohort, day in service and day known: the counts of claim_modes.
select
    model,  -- Product model.
    failure_code,  -- Failure code; `unassigned` if there is none.
    component,  -- Component; `unassigned` if it is unknown or ambiguous.
    is_failure,  -- False for a code such as "no fault found".
    is_covered,  -- True if the claims lie within their units' window and usage limit.
    production_month,  -- Month in which the units were built.
    start_date,  -- Day on which their clock starts.
    cover_end,  -- Last day of their warranty.
    service_day_from,  -- First day in service on which the failures can lie; empty unless they are covered.
    service_day_to,  -- Last such day.
    greatest(failure_date, report_date) as known_date,  -- Day from which the claims were in the records.
    is_first,  -- True if each is the first of its unit's covered claims of this pair.
    is_latest and last_day = as_of as is_running,  -- True if each is the latest, and its unit is still observed.
    count(*) as claims,  -- Claims that name the pair.
    -- Exact decimals, so that the order of summing cannot show in a result.
    sum(cast(claim_share as decimal(18, 14))) as unit_claims,  -- The same, with each claim shared among its pairs.
    sum(cast(code_share as decimal(18, 14))) as code_claims,  -- With each shared among its pairs of this code.
    sum(cast(component_share as decimal(18, 14)))
        as component_claims,  -- With each shared among its pairs of this component.
    count(cost) as costed,  -- Claims with a known cost.
    sum(cast(cost as decimal(18, 4))) as cost,  -- The pair's part of their cost; empty if none is known.
    sum(cast(cost * cost as decimal(38, 6))) as cost_squares,  -- Sum of the squares of those parts.
    as_of,  -- Last day whose records were used.
    group_value  -- Value of the attribute that was grouped by.
from claim_modes
group by all
