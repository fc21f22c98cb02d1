-- One row per claim: why it is not in the life table, or the days within the window on which it can lie (rules 5 to 9).
with window_faults as (
    select
        claim_key, known_claims.model, unit_key, failure_date, failure_date_to, is_known, has_one_claim,
        start_date, earliest_start, first_day, last_day, observed_from, repairable,
        case
            when cancelled then 'cancelled'
            when not is_known then 'after the as-of date'
            when known_claims.model is null then 'no model'
            when not is_failure then 'not a failure'
            when claimed_windows.unit_key is null then 'no population'
            when start_date is null and in_units and earliest_start is not null then 'before sale or production'
            when start_date is null then 'no start date'
            when failure_date_to < earliest_start or start_date > as_of then 'before sale or production'
            when failure_date > service_end or start_date > service_end then 'after the end of service'
            when failure_date > cover_end then 'after the end of warranty'
        end as fault
    from known_claims
    left join claimed_windows using (model, unit_key)
),
first_failures as (
    select model, unit_key, min(failure_date) as first_failure_date
    from window_faults
    where fault is null and not repairable
    group by model, unit_key
)
select
    claim_key, model, unit_key, is_known, has_one_claim,
    case
        when fault is not null then fault
        when failure_date > first_failure_date then 'after the first failure'
        when failure_date_to < observed_from or first_day > last_day then 'before records began'
    end as reason,
    -- Even unobserved, such a failure takes its unit out of service.
    coalesce(fault is null and failure_date = first_failure_date, false) as ends_life,
    greatest(failure_date, earliest_start, observed_from) as day_from,
    least(failure_date_to, last_day) as day_to,
    failure_date = failure_date_to as is_exact
from window_faults
left join first_failures using (model, unit_key)
