-- One row per life of a unit and subject that has failed, with ages in days (rules 6 and 7).
with restarts as (
    select
        *,
        case when repair_end is not null then greatest(repair_end, day_from) end as repaired,
        -- A repair said to end after the next failure is not believed.
        case
            when earlier_repair_end is not null and greatest(earlier_repair_end, earlier_from) <= day_to
            then greatest(earlier_repair_end, earlier_from)
        end as earlier_repair
    from subject_failures
),
failure_spans as (
    select
        model, unit_key, group_value, scope, subject, life_number, day_from, day_to, is_exact, last_day, window_end,
        coalesce(
            earlier_repair, earlier_from + cast(date_diff('day', earlier_from, earlier_to) + 1 as integer) // 2, start_date
        ) as life_start,
        coalesce(earlier_repair, earlier_from, earliest_start) as life_earliest,
        case when life_number = 1 then date_diff('day', start_date, first_day) else 0 end as entry_days,
        date_diff('day', start_date, last_day) as window_days,
        -- Without a serial, the failure of a later life could not be recognised.
        case when is_last and repairable and serial is not null
            then coalesce(repaired, day_from + cast(date_diff('day', day_from, day_to) + 1 as integer) // 2)
        end as restart
    from restarts
    join failed_units using (model, unit_key)
    where repairable or life_number = 1
)
select
    model, unit_key, group_value, scope, subject, life_number, life_start, day_to, entry_days,
    case
        when date_diff('day', life_start, day_to) <= entry_days then entry_days
        when is_exact then date_diff('day', life_start, day_to)
        else greatest(date_diff('day', life_start, day_from) - 1, entry_days)
    end as days_from,
    case
        when date_diff('day', life_start, day_to) > entry_days then date_diff('day', life_start, day_to)
        -- On the first day, or before a start that is a middle or a guess: as old as it can have been, at most.
        else greatest(
            entry_days + 1,
            case when entry_days = 0 then least(
                date_diff('day', life_earliest, day_to), date_diff('day', life_start, window_end)
            ) end
        )
    end as days_to,
    -- Where the unit would have been counted as a survivor.
    window_days
from failure_spans
union all
-- The life after the last repair.
select
    model, unit_key, group_value, scope, subject, life_number + 1, restart, null, 0,
    date_diff('day', restart, last_day), null, null
from failure_spans
where restart <= last_day
