-- One row per claim: the `reason` why it is left out of the life table, if it is (rules 5 to 9). The failure happened
-- between `day_from` and `day_to`, which are its day, week or month cut to the unit's observation window.
-- That window is the longest among the base cover and the covers of the subjects that the claim names (rule 10).
with longest_covers as (
    select
        claim_key,
        max(own_cover_end) as any_cover_end,
        max(own_cover_end) filter (where is_failure) as failure_cover_end
    from own_cover_ends
    group by claim_key
),
claim_windows as (
    select
        claim_key, known_claims.model, unit_key, failure_date, failure_date_to, is_known, is_received, cancelled, status,
        claim_type, is_failure, as_of, claimed_windows.unit_key is not null as has_unit, has_one_claim, in_units,
        start_date, earliest_start, first_day, service_end, watched_to, observed_from, repairable,
        cover_end as base_cover_end,
        case
            when cover_end is not null
            then greatest(cover_end, case when is_failure then failure_cover_end else any_cover_end end)
        end as claim_cover_end
    from known_claims
    left join claimed_windows using (model, unit_key)
    left join longest_covers using (claim_key)
),
checked_claims as (
    select
        claim_key, model, unit_key, failure_date, failure_date_to, is_known, claim_type, has_one_claim,
        start_date, earliest_start, first_day, observed_from, repairable, base_cover_end,
        least(watched_to, claim_cover_end) as last_day,
        case
            when cancelled then 'cancelled'
            when not is_received then 'after the as-of date'
            when status = 'rejected' then 'rejected'
            when model is null then 'no model'
            when claim_type = 'campaign' then 'campaign'
            when claim_type = 'pre_delivery' then 'pre-delivery'
            when not is_failure then 'not a failure'
            when not has_unit then 'no population'
            when start_date is null and in_units and earliest_start is not null then 'before sale or production'
            when start_date is null then 'no start date'
            when failure_date_to < earliest_start or start_date > as_of then 'before sale or production'
            when failure_date > service_end or start_date > service_end then 'after the end of service'
            when failure_date > claim_cover_end then 'after the end of warranty'
        end as exclusion
    from claim_windows
),
first_failures as (
    select model, unit_key, min(failure_date) as first_failure_date
    from checked_claims
    where exclusion is null and not repairable
    group by model, unit_key
)
select
    claim_key, model, unit_key, is_known, claim_type, has_one_claim, base_cover_end, last_day as window_end,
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
