-- One row per batch: the units of a model that have the same lot, dates, terms and group. A claim whose serial is not in
-- `units` is matched to a batch instead (rule 2).
-- `quantity` leaves out the units that have failed under their own serial, as no other claim can be matched to them.
with models_to_match as (
    select model from claimed_units
    where not in_units and (lot is not null or production_date is not null or sale_date is not null)
),
failed_serials as (
    select model, serial, true as is_taken from known_claims
    where is_known and is_failure and serial is not null and model in (select model from models_to_match)
    group by model, serial
),
batch_counts as (
    select
        model, lot, production_date, production_span, sale_date, sale_span, end_date, group_value,
        start_date, earliest_start, is_undated, terms_market, terms_day, contract_months,
        first_day, last_day, watched_to, is_in_service,
        sum(case when is_taken then 0 else quantity end) as quantity
    from population_windows
    left join failed_serials using (model, serial)
    where start_date is not null and model in (select model from models_to_match)
    group by all
)
select
    row_number() over (
        order by model, start_date, last_day, production_date, production_span, sale_date, sale_span, end_date, lot,
            group_value, terms_market, contract_months
    ) as batch_id,
    *
from batch_counts
