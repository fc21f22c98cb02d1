"""The query of `availability`."""

from typing import Annotated

from relwarehouse.plugin import Query, Records

# One row per time to repair and down time, with the number of failures that had them. Both times are empty for
# failures whose repair has not ended. `up_time` is the time that the whole fleet worked under the subject's cover, and
# is the same in every row.
Outages = Annotated[
    Records,
    Query(
        """
        with outage_dates as (
            select
                model, scope, subject, group_value, as_of, cover,
                min(repair_start) as began, max(repair_end) as ended,
                -- A failure that is dated only by its month is put mid-month, or at its repair if that was earlier.
                greatest(failure_date, least(
                    failure_date + cast(failure_date_to - failure_date + 1 as integer) // 2, began, ended
                )) as failed
            from subject_claims
            where used and scope <> 'failure_code'
                and model in (select model from subject_claims where used and repair_end >= failure_date)
            group by model, scope, subject, group_value, as_of, cover, unit_key, failure_date, failure_date_to
        ),
        outages as (
            select
                model, scope, subject, group_value, as_of, cover, count(*) as failures,
                case when ended >= failed then ended - greatest(began, failed) end as repair_days,
                case when ended >= failed then ended - failed end as down_days
            from outage_dates
            group by all
        ),
        time_observed as (
            select model, watched_ages.group_value, 0 as cover,
                sum(watched_ages.units * round((end_age - entry_age) * days_per_unit)) as observed_days
            from watched_ages join model_rules using (model)
            where source = 'population'
            group by all
            union all
            select model, group_value, cover, sum(units * (last_day - first_day))
            from temp.main.component_windows
            group by all
        ),
        time_lost as (
            select outages.model, outages.group_value, observed_days as base_days,
                -- A failure whose repair has not ended is given the mean down time of the others.
                sum(failures * down_days) / sum(failures) filter (where down_days is not null) * sum(failures) as lost_days
            from outages
            join time_observed as observed on observed.model = outages.model and observed.cover = 0
                and observed.group_value is not distinct from outages.group_value
            where scope = 'unit'
            group by all
        )
        select
            outages.model, scope, subject, outages.group_value, as_of, age_unit, failures,
            repair_days / days_per_unit as repair_time, down_days / days_per_unit as down_time,
            -- Only the base cover shows all outages. Units are taken to be down for the same share of any other cover.
            (observed_days - coalesce(lost_days * (observed_days / nullif(base_days, 0)), 0)) / days_per_unit as up_time
        from outages
        join (select model, age_unit, days_per_unit from model_rules where repairable) using (model)
        join time_observed as observed on observed.model = outages.model and observed.cover = outages.cover
            and observed.group_value is not distinct from outages.group_value
        left join time_lost as lost
            on lost.model = outages.model and lost.group_value is not distinct from outages.group_value
        order by repair_time, down_time
        """,
        needs="repairs with an end_date, for the claims of a repairable model",
    ),
]
