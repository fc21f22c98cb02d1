-- One row per known claim and subject that it names: its age, its cost and its repair (rules 6 and 8).
with repair_spans as (
    select claim_key, min(loaded_repairs.start_date) as repair_start, max(loaded_repairs.end_date) as repair_end
    from loaded_repairs
    join known_claims using (claim_id)
    where coalesce(greatest(loaded_repairs.start_date, loaded_repairs.end_date), as_of) <= as_of
    group by claim_key
),
placed_claims as (
    select
        claim_key, known.model, known.unit_key, known.claim_id, known.failure_date, known.failure_date_to,
        known.as_of, aged.used, aged.age_unit, repair_start, repair_end,
        coalesce(failed_units.group_value, own.group_value) as group_value,
        -- A claim that is no failure has no place in the life table, but its cost still has an age.
        case
            when aged.reason = 'not a failure' and known.failure_date_to >= own.first_day
                and known.failure_date <= coalesce(failed_units.last_day, own.last_day)
            then date_diff('day', own.start_date, least(known.failure_date_to, own.last_day)) / days_per_unit
        end as no_fault_age,
        aged.age_from, aged.age_to,
        date_diff('day', own.start_date, own.first_day) / days_per_unit as entry_age,
        date_diff('day', own.start_date, coalesce(failed_units.last_day, own.last_day)) / days_per_unit as end_age
    from known_claims as known
    join claim_ages as aged on aged.load_id = known.load_id and aged.source_line = known.source_line
    left join claimed_windows as own on own.model = known.model and own.unit_key = known.unit_key
    left join failed_units on failed_units.model = known.model and failed_units.unit_key = known.unit_key
    left join model_rules on model_rules.model = known.model
    left join repair_spans using (claim_key)
    where known.is_known
)
select
    coalesce(model, '(unknown)') as model,  -- Product model; (unknown) if it cannot be found.
    scope,  -- unit, component or failure_code.
    subject,  -- The component or failure code; `all` at unit scope.
    claim_id,  -- Claim number.
    claim_key,  -- Tells claims apart, whether they have a number or not.
    unit_key,  -- Tells units apart within a model. A claim with no serial has a unit of its own.
    subject_costs.is_failure,  -- False if its codes for this subject are no failures, such as "no fault found".
    used and subject_costs.is_failure as used,  -- True if it is a failure of this subject in the life table.
    failure_date,  -- Day of the failure, or the first day of its week or month.
    failure_date_to,  -- The same day, or the last of that week or month.
    coalesce(age_from, no_fault_age) as age_from,  -- Age at the claim, or at the start of its interval.
    coalesce(age_to, no_fault_age) as age_to,  -- Equal to age_from if exact; both are empty outside the unit's window.
    entry_age,  -- Age at which watching of the unit began.
    end_age,  -- Age at which it ended.
    cast(subject_costs.cost as double) as cost,  -- This subject's part of the cost; empty if unknown.
    repair_start,  -- Day on which the claim's first repair began.
    repair_end,  -- Day on which its last repair ended.
    age_unit,  -- Unit of the ages.
    as_of,  -- Last day whose records were used.
    case when group_by is not null then coalesce(group_value, '(none)') end
        as group_value  -- Value of the attribute that was grouped by.
from subject_costs
join placed_claims using (claim_key)
cross join analysis
