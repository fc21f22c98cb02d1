-- One row per repairable system in `events`: the ages between which it was observed. A system with no end event is
-- observed until its last failure.
with event_spans as (
    select
        model, system,
        coalesce(min(age) filter (where event = 'start'), 0) as entry_age,
        coalesce(max(age) filter (where event = 'end'), max(age) filter (where event = 'failure'), max(age)) as end_age,
        min(group_value) as system_group
    from loaded_events
    group by model, system
),
event_age_units as (
    select model, min(age_unit) as stated_unit from loaded_events group by model
)
select
    model, system, entry_age, end_age,
    coalesce(stated_unit, loaded_models.age_unit, 'time units') as age_unit,
    coalesce(system_group, loaded_models.group_value, no_group) as group_value
from event_spans
join event_age_units using (model)
left join loaded_models using (model)
cross join analysis
