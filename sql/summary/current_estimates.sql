-- One row per stored figure of the newest forecast and the newest reserve that are about the whole company, and were made
-- from today's records, at the summary's date and in its currency. An older estimate is never set beside newer claims.
with fitting_runs as (
    select run_id
    from main.runs as run
    cross join summary_basis as basis
    cross join (select edited_at from warehouse_info) as edits
    where run.model is null and run.group_by is null and run.condition is null and run.subject is null
        and coalesce(run.scope, 'unit') = 'unit'
        and run.as_of = basis.as_of and run.currency is not distinct from basis.currency
        and not coalesce(started_at < edited_at, false)
        and input_loads = (select list(load_id order by load_id) from main.loads where undone_at is null)
)
select *
from summary._estimates()
where run_id in (select run_id from fitting_runs)
qualify run_id = max(run_id) filter (where level = 'model' and coalesce(months, 12) = 12) over (partition by figure)
