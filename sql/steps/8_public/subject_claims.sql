-- One row per claim known on the as-of date and subject that it names: the unit's age, the subject's part of the cost,
-- and the dates of the repair (rules 6 and 8).
with placed_claims as (
    select
        claim_key, known.model, known.unit_key, known.claim_id, known.failure_date, known.failure_date_to,
        known.as_of, aged.used, aged.age_unit, repair_start, repair_end,
        coalesce(failed_units.group_value, windows.group_value) as group_value,
        -- A claim that is not a failure is left out of the life table, but still needs an age for its cost.
        case
            when aged.reason = 'not a failure' and known.failure_date_to >= windows.first_day
                and known.failure_date <= coalesce(failed_units.last_day, windows.last_day)
            then date_diff('day', windows.start_date, least(known.failure_date_to, windows.last_day)) / days_per_unit
        end as no_fault_age,
        aged.age_from, aged.age_to,
        date_diff('day', windows.start_date, windows.first_day) / days_per_unit as entry_age,
        date_diff('day', windows.start_date, coalesce(failed_units.last_day, windows.last_day)) / days_per_unit
            as end_age
    from known_claims as known
    join claim_ages as aged on aged.load_id = known.load_id and aged.source_line = known.source_line
    left join claimed_windows as windows on windows.model = known.model and windows.unit_key = known.unit_key
    left join failed_units on failed_units.model = known.model and failed_units.unit_key = known.unit_key
    left join settled_rules on settled_rules.model = known.model
    left join known_repairs using (claim_key)
    where known.is_known
)
select
    coalesce(model, '(unknown)') as model,  -- Product model; (unknown) if it cannot be found.
    scope,  -- unit, component or failure_code.
    subject,  -- The component or failure code; `all` at unit scope.
    claim_id,  -- Claim number.
    claim_key,  -- Identifies the claim, even if it has no claim number.
    unit_key,  -- Identifies the unit within its model. A claim with no serial has a unit of its own.
    subject_costs.is_failure,  -- False if the codes for this subject are not failures, such as "no fault found".
    used and subject_costs.is_failure as used,  -- True if the life table counts it as a failure of this subject.
    failure_date,  -- Day of the failure, or the first day of its week or month.
    failure_date_to,  -- Equal to failure_date, or the last day of its week or month.
    coalesce(age_from, no_fault_age) as age_from,  -- Age at the claim, or at the start of its interval.
    coalesce(age_to, no_fault_age)
        as age_to,  -- Equal to age_from if exact; both are empty outside the unit's observation window.
    entry_age,  -- Age at which observation of the unit began.
    end_age,  -- Age at which observation ended.
    cast(subject_costs.cost as double) as cost,  -- This subject's part of the cost; empty if unknown.
    repair_start,  -- Day on which the claim's first repair began.
    repair_end,  -- Day on which the claim's last repair ended.
    age_unit,  -- Unit of the ages.
    as_of,  -- Last day whose records were used.
    case when group_by is not null then coalesce(group_value, '(none)') end
        as group_value  -- Value of the attribute that was grouped by.
from subject_costs
join placed_claims using (claim_key)
cross join analysis
