-- One row per life of a unit and subject that has failed, with ages in days (rules 6 and 7).
with restarts as not materialized (
    select
        model, unit_key, scope, subject, day_from, day_to, is_exact, group_value,
        start_date, earliest_start, first_day, last_day, window_end, repairable, claim_count,
        serial is not null as has_serial,
        day_from + cast(date_diff('day', day_from, day_to) + 1 as integer) // 2 as failure_day,
        case when repair_end is not null then greatest(repair_end, day_from) end as repaired
    from subject_failures
    join failed_units using (model, unit_key)
),
sequenced as (
    -- Most units fail once, and need no sorting.
    select *, 1 as life_number, start_date as life_start, earliest_start as life_earliest, true as is_last
    from restarts
    where claim_count = 1
    union all
    select
        *,
        cast(row_number() over in_order as integer),
        -- A repair said to end after the next failure is not believed.
        case
            when lag(repaired) over in_order <= day_to then lag(repaired) over in_order
            else coalesce(lag(failure_day) over in_order, start_date)
        end,
        case
            when lag(repaired) over in_order <= day_to then lag(repaired) over in_order
            else coalesce(lag(day_from) over in_order, earliest_start)
        end,
        lead(day_from) over in_order is null
    from restarts
    where claim_count > 1
    window in_order as (partition by model, unit_key, scope, subject order by day_from, day_to)
),
failure_spans as (
    select
        *,
        case when life_number = 1 then date_diff('day', start_date, first_day) else 0 end as entry_days,
        date_diff('day', life_start, day_to) as days_to,
        coalesce(repaired, failure_day) as restart
    from sequenced
    where repairable or life_number = 1
)
select
    model, unit_key, group_value, scope, subject, life_number, life_start, day_to, entry_days,
    case
        when days_to <= entry_days then entry_days
        when is_exact then days_to
        else greatest(date_diff('day', life_start, day_from) - 1, entry_days)
    end as days_from,
    case
        when days_to > entry_days then days_to
        -- On the first day, or before a start that is a middle or a guess: as old as it can have been, at most.
        else greatest(
            entry_days + 1,
            case when entry_days = 0 then least(
                date_diff('day', life_earliest, day_to), date_diff('day', life_start, window_end)
            ) end
        )
    end as days_to,
    -- Where the unit would have been counted as a survivor.
    date_diff('day', start_date, last_day) as window_days
from failure_spans
union all
-- The life after the last repair. Without a serial its failure could not be recognised, so it is left out.
select
    model, unit_key, group_value, scope, subject, life_number + 1, restart, null, 0,
    date_diff('day', restart, last_day), null, null
from failure_spans
where is_last and repairable and has_serial and restart <= last_day
