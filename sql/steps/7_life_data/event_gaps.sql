-- One row per gap in the observation of a repairable system: an end event whose next start or end is a later start.
with event_boundaries as (
    select
        model, system, age, event,
        lead(age) over (partition by model, system order by age, event desc) as next_age,
        lead(event) over (partition by model, system order by age, event desc) as next_event
    from loaded_events
    where event in ('start', 'end')
)
select model, system, next_age as gap_to
from event_boundaries
where event = 'end' and next_event = 'start'
