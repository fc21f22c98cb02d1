-- One row per claim: the `reason` why it is left out of the life table, if it is (rules 5 to 9). The failure happened
-- between `day_from` and `day_to`, which are its day, week or month cut to the unit's observation window.
with checked_claims as (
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
        end as exclusion
    from known_claims
    left join claimed_windows using (model, unit_key)
),
first_failures as (
    select model, unit_key, min(failure_date) as first_failure_date
    from checked_claims
    where exclusion is null and not repairable
    group by model, unit_key
)
select
    claim_key, model, unit_key, is_known, has_one_claim,
    case
        when exclusion is not null then exclusion
        when failure_date > first_failure_date then 'after the first failure'
        when failure_date_to < observed_from or first_day > last_day then 'before records began'
    end as reason,
    -- The first failure of a unit that is not repairable ends its life, even if it came before records began.
    coalesce(exclusion is null and failure_date = first_failure_date, false) as ends_life,
    greatest(failure_date, earliest_start, observed_from) as day_from,
    least(failure_date_to, last_day) as day_to,
    failure_date = failure_date_to as is_exact
from checked_claims
left join first_failures using (model, unit_key)
