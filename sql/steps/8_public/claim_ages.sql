-- One row per claim: the age of its unit at the failure, or why it is not in the life table (rule 9).
with claim_days_old as (
    select
        claim_verdicts.claim_key, reason, is_exact, start_date, is_implied, group_value,
        date_diff('day', start_date, first_day) as entry_days,
        date_diff('day', start_date, day_from) as days_from,
        date_diff('day', start_date, day_to) as days_to,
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
    reason,  -- Why it is not.
    case
        when reason is not null then null
        when days_to <= entry_days then entry_days
        when is_exact then days_to
        else greatest(days_from - 1, entry_days)
    end / days_per_unit as age_from,  -- The unit's age at the failure, or at the start of its interval.
    case
        when reason is not null then null
        when days_to > entry_days then days_to
        else greatest(entry_days + 1, case when entry_days = 0 then days_at_most end)
    end / days_per_unit as age_to,  -- Equal to age_from if the age is exact, else the end of its interval.
    age_unit,  -- Unit of the ages.
    claim_costs.cost,  -- Cost to the manufacturer; empty if unknown, cancelled or after the as-of date.
    coalesce(reason is null and is_implied, false)
        as is_implied,  -- True if the population does not hold the claim's unit.
    load_id,  -- The load that brought the claim.
    source_line  -- Its first line in that load's file.
from known_claims
join claim_days_old using (claim_key)
left join claim_costs using (claim_key)
left join claimed_windows
    on claimed_windows.model = known_claims.model and claimed_windows.unit_key = known_claims.unit_key
left join model_rules on model_rules.model = known_claims.model
