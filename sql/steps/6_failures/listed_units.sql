-- One row per unit or lot, with what its observation window under any cover is worked out from (rules 2 to 5). Each failed
-- unit has a row of its own, and is subtracted from its lot.
-- Not stored: it can have a row for every unit in the fleet.
with taken_from_batches as (
    select
        batches.model, batches.lot, batches.production_date, batches.production_span, batches.sale_date,
        batches.sale_span, batches.end_date, batches.group_value, batches.terms_market, batches.contract_months,
        count(*) as taken
    from failed_units
    join batches using (batch_id)
    group by all
),
rows_not_named as not materialized (
    -- As an anti join, DuckDB would put the whole fleet into a hash table, and not just the failed units.
    select * from population_windows
    where serial is null
        or concat(model, chr(31), serial) not in (select concat(model, chr(31), serial) from failed_units where in_units)
),
unfailed_rows as (
    -- Sorting is slow, and needed only in a model that has failures to subtract from its batches.
    select *, 0 as taken, quantity as quantity_so_far
    from rows_not_named
    anti join taken_from_batches using (model)
    union all
    select
        part.*,
        coalesce(taken, 0),
        sum(quantity) over (
            partition by part.model, part.lot, part.production_date, part.production_span, part.sale_date,
                part.sale_span, part.end_date, part.group_value, part.terms_market, part.contract_months
            order by serial, quantity rows unbounded preceding
        )
    from (select * from rows_not_named semi join taken_from_batches using (model)) as part
    left join taken_from_batches as batch
        on batch.model = part.model
        and batch.lot is not distinct from part.lot
        and batch.production_date is not distinct from part.production_date
        and batch.production_span is not distinct from part.production_span
        and batch.sale_date is not distinct from part.sale_date
        and batch.sale_span is not distinct from part.sale_span
        and batch.end_date is not distinct from part.end_date
        and batch.group_value is not distinct from part.group_value
        and batch.terms_market = part.terms_market
        and batch.contract_months is not distinct from part.contract_months
)
select
    model, serial, lot, cast(least(quantity, quantity_so_far - taken) as bigint) as units, production_date, start_date,
    terms_market, terms_day, contract_months, cover_end, first_day, watched_to, is_in_service, is_observed,
    false as is_implied, group_value, cast(null as varchar) as unit_key
from unfailed_rows
where quantity > 0 and quantity_so_far > taken
union all
select
    model, serial, lot, 1, production_date, start_date, terms_market, terms_day, contract_months, cover_end, first_day,
    watched_to, is_in_service, is_observed, is_implied, group_value, unit_key
from failed_units
where is_in_service or not is_implied
