-- One row per model, subject and age of the loaded life data: the number of lives that ended there. A failure of one
-- subject is a suspension for the other subjects, at the middle of its interval if the age is not exact.
with life_data_counts as (
    select model, group_value, scope, failed_subject, entry_age, age_from, age_to, age_unit, sum(quantity) as quantity
    from life_data_subjects
    group by all
),
life_data_targets as (
    select distinct model, scope, case when scope = 'unit' then 'all' else failed_subject end as subject
    from life_data_counts
    where scope = 'unit' or failed_subject is not null
)
select
    model, scope, subject, group_value, entry_age,
    case when failed_subject = subject or age_to is null then age_from else (age_from + age_to) / 2 end as life_from,
    case when failed_subject = subject then age_to end as life_to,
    sum(quantity) as quantity,
    age_unit
from life_data_counts
join life_data_targets using (model, scope)
group by all
