-- One row per unit that has a known claim: when its age starts, and its observation window under the base cover
-- (rules 3 to 5). A unit that is not in `units` and has no start date on its claims gets the mean
-- start of its pool (rule 2).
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
start_candidates as (
    select
        claimed.model, unit_key, serial, lot, in_units, is_dated_by_units, has_one_claim,
        production_date, production_day, sale_day, end_date, terms_market, contract_months,
        pool_id, pool_quantity, pool_start, pool_earliest, has_many_starts, has_guessed_start, has_many_groups,
        coalesce(claimed.group_value, case when not has_many_groups then pool_group end, rules.group_value, no_group)
            as group_value,
        case when clock = 'sale' then sale_day else production_day end as stated_start,
        case when clock = 'sale' then sale_date else production_date end as stated_earliest,
        clock, undated, mean_lag, sale_dates_from, as_of, observed_from, repairable
    from claimed_units as claimed
    join settled_rules as rules using (model)
    join term_markets using (model, market)
    left join unit_pools using (model, unit_key)
    left join pool_summaries using (pool_id)
    cross join analysis
),
claimed_starts as (
    select
        *,
        case
            -- If the whole pool is known to have started on one day, the claimed unit starts on that day too (rule 7).
            when not has_many_starts and not has_guessed_start then pool_start
            when stated_start is not null then stated_start
            when pool_id is not null then pool_start
            when clock = 'production' or (in_units and undated = 'unsold') then null
            -- Estimate the sale date, unless no lag is known and the survivors have true sale dates: the failure would
            -- then be aged from production, and the survivors from sale (rule 3).
            when mean_lag is not null or sale_dates_from is distinct from 'population' or in_units
                then production_day + coalesce(mean_lag, 0)
        end as start_date,
        case
            when not has_many_starts and not has_guessed_start
                then least(pool_start, coalesce(stated_earliest, pool_earliest))
            else coalesce(stated_earliest, pool_earliest, production_date)
        end as earliest_start
    from start_candidates
),
claimed_limits as (
    select
        *,
        end_of_service(end_date, start_date, earliest_start) as service_end,
        day_of_terms(clock, sale_day, start_date) as terms_day
    from claimed_starts
),
claimed_months as (
    select unit.*, months_of_cover(term_months, contract_months) as cover_months
    from claimed_limits as unit
    left join term_periods as terms
        on terms.cover = 0 and terms.model = unit.model and terms.terms_market = unit.terms_market
        and terms_day between terms_from and terms_to
)
select
    model, unit_key, serial, lot, in_units, is_dated_by_units, has_one_claim,
    production_date, group_value, pool_id, pool_quantity,
    coalesce(has_many_starts and stated_start is null, false) as has_mean_start,
    coalesce(has_many_groups, false) as has_many_groups,
    start_date, earliest_start, observed_from, repairable,
    terms_market, terms_day, contract_months, service_end,
    end_of_cover(start_date, cover_months) as cover_end,
    start_of_observation(start_date, observed_from) as first_day,
    least(as_of, service_end) as watched_to
from claimed_months
