-- One row per claimed unit: when its clock starts and its observation ends, by the rules that hold for survivors.
with pool_summaries as (
    select
        pool_id,
        sum(quantity) as pool_quantity,
        date '1970-01-01' + cast(floor(0.5 + coalesce(
            sum(date_diff('day', date '1970-01-01', start_date) * quantity) / nullif(sum(quantity), 0),
            min(date_diff('day', date '1970-01-01', start_date))
        )) as integer) as pool_start,
        min(earliest_start) as pool_earliest,
        min(start_date) < max(start_date) as has_many_starts,
        bool_or(is_undated) as has_guessed_start,
        min(group_value) < max(group_value) as has_many_groups,
        min(group_value) as pool_group
    from pool_batches
    group by pool_id
),
own_dates as (
    select
        claimed.model, unit_key, serial, lot, in_units, is_dated_by_units, has_one_claim,
        production_date, production_day, end_date,
        pool_id, pool_quantity, pool_start, pool_earliest, has_many_starts, has_guessed_start, has_many_groups,
        case when group_by is not null then coalesce(
            claimed.group_value, case when not has_many_groups then pool_group end, rules.group_value, '(none)'
        ) end as group_value,
        case when clock = 'sale' then sale_day else production_day end as own_start,
        case when clock = 'sale' then sale_date else production_date end as own_earliest,
        clock, undated, mean_lag, sale_dates_from, as_of, observed_from, warranty_months, repairable
    from claimed_units as claimed
    join model_rules as rules using (model)
    left join unit_pools using (model, unit_key)
    left join pool_summaries using (pool_id)
    cross join analysis
),
claimed_starts as (
    select
        *,
        case
            -- Where its batch has one true start, a failed unit starts with the survivors (rule 7).
            when not has_many_starts and not has_guessed_start then pool_start
            when own_start is not null then own_start
            when pool_id is not null then pool_start
            when clock = 'production' or (in_units and undated = 'unsold') then null
            -- Survivors with sale dates must not meet failures aged from production (rule 3).
            when mean_lag is not null or sale_dates_from is distinct from 'population' or in_units
                then production_day + coalesce(mean_lag, 0)
        end as start_date,
        case
            when not has_many_starts and not has_guessed_start
                then least(pool_start, coalesce(own_earliest, pool_earliest))
            else coalesce(own_earliest, pool_earliest, production_date)
        end as earliest_start
    from own_dates
)
select
    model, unit_key, serial, lot, in_units, is_dated_by_units, has_one_claim,
    production_date, group_value, pool_id, pool_quantity,
    coalesce(has_many_starts and own_start is null, false) as has_mean_start,
    coalesce(has_many_groups, false) as has_many_groups,
    start_date, earliest_start, observed_from, repairable,
    case when end_date >= earliest_start then greatest(end_date, start_date) else end_date end as service_end,
    cast(start_date + warranty_months * interval 1 month as date) as cover_end,
    greatest(start_date, observed_from) as first_day,
    least(
        as_of,
        case when end_date >= earliest_start then greatest(end_date, start_date) else end_date end,
        cast(start_date + warranty_months * interval 1 month as date)
    ) as last_day
from claimed_starts
