-- One row per model, days from failure to report, and days from failure to the as-of date: the claims, for the lag.
with dated_reports as (
    select
        model, as_of, report_date,
        -- A failure known to the week or month lies in the middle of the days that it can have had.
        failure_date + cast(date_diff('day', failure_date, least(failure_date_to, report_date)) // 2 as integer)
            as failure_day
    from known_claims
    where is_known and report_date >= failure_date and model is not null
)
select
    model, date_diff('day', failure_day, report_date) as lag_days, date_diff('day', failure_day, as_of) as elapsed_days,
    count(*) as claims
from dated_reports
group by all
