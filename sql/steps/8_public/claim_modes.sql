-- One row per known claim and pair of failure code and component that it names, with its unit's cohort and age.
with mode_lines as (
    select
        claim_key, known_claims.model, unit_key,
        coalesce(failure_code, 'unassigned') as failure_code,
        coalesce(component, 'unassigned') as component,
        bool_or(claim_lines.is_failure) as is_failure,
        sum(case when claim_lines.in_warranty then claim_lines.cost end) as line_cost
    from claim_lines
    join known_claims using (claim_key)
    where is_known and (claim_lines.is_coded or not known_claims.is_coded)
    group by all
),
claim_usages as (
    select claim_key, max(usage) as usage from claim_lines where usage is not null group by claim_key
),
claim_places as (
    select
        known.claim_key, claim_id, known.serial, known.failure_date, report_date,
        day_from, day_to, usage, claim_costs.cost, known.as_of, windows.start_date, windows.first_day, windows.cover_end,
        coalesce(failed.production_date, windows.production_date) as production_date,
        coalesce(failed.last_day, windows.last_day) as last_day,
        case when group_by is not null then coalesce(failed.group_value, windows.group_value, '(none)') end
            as group_value,
        -- A claim that is no failure has not been held against its unit's window yet.
        coalesce(
            (
                reason is null
                or (
                    reason = 'not a failure' and day_from <= day_to
                    and windows.first_day <= coalesce(failed.last_day, windows.last_day)
                    and day_from <= coalesce(failed.last_day, windows.last_day)
                )
            )
            and windows.start_date is not null and not coalesce(usage > usage_limit, false),
            false
        ) as is_covered
    from known_claims as known
    join claim_verdicts using (claim_key)
    join claim_costs using (claim_key)
    left join claim_usages using (claim_key)
    left join claimed_windows as windows on windows.model = known.model and windows.unit_key = known.unit_key
    left join failed_units as failed on failed.model = known.model and failed.unit_key = known.unit_key
    left join loaded_warranties on loaded_warranties.model = known.model
    cross join analysis
    where known.model is not null
),
-- Most units have one row, which needs no sorting.
crowded_modes as (
    select
        claim_key, failure_code, component,
        row_number() over same_mode as turn,
        lead(claim_key) over same_mode as next_claim,
        count(*) over (partition by claim_key) as of_claim,
        count(*) over (partition by claim_key, failure_code) as of_code,
        count(*) over (partition by claim_key, component) as of_component,
        sum(line_cost) over (partition by claim_key) as lines_cost
    from mode_lines
    semi join (select model, unit_key from mode_lines group by all having count(*) > 1) as crowded using (model, unit_key)
    join claim_places using (claim_key)
    window same_mode as (
        partition by model, unit_key, failure_code, component, is_covered order by failure_date, claim_key
    )
)
select
    claim_id,  -- Claim number.
    model,  -- Product model.
    serial,  -- Serial number.
    failure_code,  -- Failure code; `unassigned` if there is none.
    component,  -- Component; `unassigned` if it is unknown or ambiguous.
    is_failure,  -- False for a code such as "no fault found".
    is_covered,  -- True if the claim lies within its unit's window and usage limit.
    cast(date_trunc('month', production_date) as date) as production_month,  -- Month in which the unit was built.
    start_date,  -- Day on which the unit's clock starts.
    last_day,  -- Last day on which the unit is under observation.
    cover_end,  -- Last day of its warranty.
    failure_date,  -- Day of the failure, or the first day of its week or month.
    report_date,  -- Day on which the claim reached the manufacturer.
    case when is_covered then greatest(date_diff('day', start_date, greatest(day_from, first_day + 1)), 1) end
        as service_day_from,  -- First day in service on which the failure can lie; day 0 counts as day 1.
    case when is_covered then greatest(date_diff('day', start_date, greatest(day_to, first_day + 1)), 1) end
        as service_day_to,  -- Last such day.
    usage,  -- Distance, hours or cycles at the failure.
    is_covered and coalesce(turn, 1) = 1 as is_first,  -- True for the first of the unit's covered claims of this pair.
    is_covered and next_claim is null as is_latest,  -- True for its latest.
    1 / coalesce(of_claim, 1) as claim_share,  -- Adds up to 1 over the claim's rows.
    1 / coalesce(of_code, 1) as code_share,  -- Adds up to 1 over its rows of this code.
    1 / coalesce(of_component, 1) as component_share,  -- Adds up to 1 over its rows of this component.
    cast(coalesce(line_cost, 0) + (cost - coalesce(lines_cost, line_cost, 0)) / coalesce(of_claim, 1) as double)
        as cost,  -- Cost to the manufacturer; what no pair bears is shared evenly. Empty if unknown.
    as_of,  -- Last day whose records were used.
    group_value  -- Value of the attribute that was grouped by.
from mode_lines
join claim_places using (claim_key)
left join crowded_modes using (claim_key, failure_code, component)
