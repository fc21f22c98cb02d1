-- One row per life of each unit and subject that has failed, with its ages in days (rules 6 and 7). The first life
-- begins at the unit's start, and each repair begins another.
with repaired_failures as (
    select
        *,
        case when repair_end is not null then greatest(repair_end, day_from) end as repaired,
        -- The end of a repair is ignored if it is dated after the next failure.
        case
            when earlier_repair_end is not null and greatest(earlier_repair_end, earlier_from) <= day_to
            then greatest(earlier_repair_end, earlier_from)
        end as earlier_repair
    from subject_failures
),
failure_spans as (
    select
        model, unit_key, group_value, scope, subject, cover, subject_end, life_number, day_from, day_to, is_exact,
        least(watched_to, subject_end) as last_day,
        least(unfailed_watched_to, subject_end) as window_end,
        coalesce(earlier_repair, middle_day(earlier_from, earlier_to), start_date) as life_start,
        coalesce(earlier_repair, earlier_from, earliest_start) as life_earliest,
        case when life_number = 1 then date_diff('day', start_date, first_day) else 0 end as entry_days,
        date_diff('day', start_date, least(watched_to, subject_end)) as window_days,
        -- A unit without a serial gets no later life, because a second failure could not be traced to it.
        case when is_last and repairable and serial is not null
            then coalesce(repaired, middle_day(day_from, day_to))
        end as restart
    from repaired_failures
    join failed_units using (model, unit_key)
    where repairable or life_number = 1
),
failure_ages as (
    select
        *,
        date_diff('day', life_start, day_from) as first_days,
        date_diff('day', life_start, day_to) as last_days,
        least(date_diff('day', life_earliest, day_to), date_diff('day', life_start, window_end)) as days_at_most
    from failure_spans
)
-- The lives that ended in a failure.
select
    model, unit_key, group_value, scope, subject, cover, subject_end, life_number, life_start, day_to, entry_days,
    failure_age_from(first_days, last_days, entry_days, is_exact) as days_from,
    failure_age_to(last_days, entry_days, days_at_most) as days_to,
    -- The age at which the unit is counted among the survivors, from which the life table subtracts it.
    window_days
from failure_ages
union all
-- The life after the last repair, which is censored at the end of the observation window.
select
    model, unit_key, group_value, scope, subject, cover, subject_end, life_number + 1, restart, null, 0,
    date_diff('day', restart, last_day), null, null
from failure_spans
where restart <= last_day
