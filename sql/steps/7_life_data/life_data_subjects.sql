-- One row per row of life_data_rows and scope, with the subject that failed; that is empty for a survivor. A model has
-- the scope `component` or `failure_code` only if at least one of its failures names such a subject.
with life_data_names as (
    select *, 'unit' as scope, 'all' as name from life_data_rows
    union all
    select *, 'component', component from life_data_rows
    union all
    select *, 'failure_code', failure_code from life_data_rows
)
select
    model, group_value, scope, case when is_failure then coalesce(name, 'unassigned') end as failed_subject,
    entry_age, age_from, age_to, quantity, age_unit
from life_data_names
qualify scope = 'unit' or bool_or(is_failure and name is not null) over (partition by model, scope)
