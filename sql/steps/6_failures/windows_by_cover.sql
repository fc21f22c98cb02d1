-- One row per cover, production month, start date and observation window: the number of units, failed or not. All the
-- subjects of one cover have these same units at risk (rules 2, 9 and 10).
with moved_units as not materialized (
    select * from failed_units where not keeps_window
),
window_changes as (
    select
        model, group_value, production_date, start_date, terms_market, terms_day, contract_months,
        first_day, watched_to, is_undated, is_in_service, quantity
    from survivor_windows
    where grain = 'cohort'
    union all
    -- Each failed unit is subtracted from its cohort or its batch...
    select
        model, group_value, production_date, start_date, terms_market, terms_day, contract_months,
        first_day, watched_to, is_undated, is_in_service, -1
    from survivor_windows
    semi join (select model, serial from moved_units where in_units) as moved_serials using (model, serial)
    where grain = 'named'
    union all
    select
        model, group_value, production_date, start_date, terms_market, terms_day, contract_months,
        first_day, watched_to, is_undated, is_in_service, -1
    from (select batch_id from moved_units) as moved_batches
    join batches using (batch_id)
    union all
    -- ...and added again with its own observation window.
    select
        model, group_value, production_date, start_date, terms_market, terms_day, contract_months,
        first_day, watched_to, false, is_in_service, 1
    from moved_units
    where is_in_service or not is_implied
),
changes_by_cover as (
    select
        part.*, model_covers.cover,
        months_of_cover(terms.term_months, contract_months) as cover_months,
        months_of_cover(coming.term_months, contract_months) as coming_months
    from window_changes as part
    join model_covers on model_covers.model = part.model
    join model_dates on model_dates.model = part.model
    left join term_periods as terms
        on terms.cover = model_covers.cover and terms.model = part.model and terms.terms_market = part.terms_market
        and terms_day between terms.terms_from and terms.terms_to
    left join term_periods as coming
        on coming.cover = model_covers.cover and coming.model = part.model and coming.terms_market = part.terms_market
        and as_of + 1 between coming.terms_from and coming.terms_to
),
change_ends as (
    select *, end_of_cover(start_date, cover_months) as cover_end from changes_by_cover
)
select
    model, cover, group_value, cast(date_trunc('month', production_date) as date) as production_month,
    start_date, cover_end, cover_months, coming_months, is_undated,
    terms_market = 'unknown' as lacks_market,
    is_in_service and not coalesce(first_day > cover_end, false) as is_observed,
    date_diff('day', start_date, first_day) as entry_days,
    date_diff('day', start_date, least(watched_to, cover_end)) as window_days,
    cast(sum(quantity) as bigint) as quantity
from change_ends
group by all
having sum(quantity) <> 0
