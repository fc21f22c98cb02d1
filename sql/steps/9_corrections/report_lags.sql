-- One row per model, reporting lag (the days from failure to report) and days from the failure to the as-of date: the
-- number of claims. The reporting lag is estimated from this step.
with dated_reports as (
    select
        model, as_of, report_date,
        -- A failure dated to a week or month is put in the middle of that period's days up to the report.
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
