-- One row per claim: the age of its unit at the failure, or the reason why the claim is left out of the life table
-- (rules 7 and 9).
with claim_age_days as (
    select
        claim_verdicts.claim_key, reason, is_exact, start_date, is_implied, group_value,
        date_diff('day', start_date, first_day) as entry_days,
        date_diff('day', start_date, day_from) as first_days,
        date_diff('day', start_date, day_to) as last_days,
        least(date_diff('day', earliest_start, day_to), date_diff('day', start_date, window_end)) as days_at_most
    from claim_verdicts
    left join failed_units using (model, unit_key)
)
select
    claim_id,  -- Claim number.
    known_claims.model,  -- Product model, as stated or as found from the serial or lot.
    known_claims.serial,  -- Serial number.
    known_claims.lot,  -- Production lot, as the claim states it.
    claimed_windows.start_date,  -- Day on which the unit's clock starts.
    known_claims.failure_date,  -- Day of the failure, or the first day of its week or month.
    report_date,  -- Day on which the claim reached the manufacturer.
    reason is null as used,  -- True if the claim is a failure in the life table.
    reason,  -- Why the claim is left out of the life table; empty if it is used.
    case when reason is null then failure_age_from(first_days, last_days, entry_days, is_exact) end / days_per_unit
        as age_from,  -- The unit's age at the failure, or at the start of the interval in which the failure lies.
    case when reason is null then failure_age_to(last_days, entry_days, days_at_most) end / days_per_unit
        as age_to,  -- Equal to age_from if the age is exact, else the end of the interval.
    age_unit,  -- Unit of the ages.
    own_costs.cost,  -- Cost to the manufacturer; empty if unknown, cancelled, rejected or after the as-of date.
    coalesce(reason is null and is_implied, false)
        as is_implied,  -- True if the claim's unit is not in the population, and was added to it.
    load_id,  -- The load that brought the claim.
    source_line  -- The claim's first line in the file of that load.
from known_claims
join claim_age_days using (claim_key)
left join own_costs using (claim_key)
left join claimed_windows
    on claimed_windows.model = known_claims.model and claimed_windows.unit_key = known_claims.unit_key
left join settled_rules on settled_rules.model = known_claims.model
