-- One row per unit or lot, with its observation window: the days on which a failure would have been recorded (rules 2
-- to 5). Each failed unit has a row of its own, and is subtracted from its lot.
-- Not stored: it can have a row for every unit in the fleet.
with taken_from_batches as (
    select
        batches.model, batches.lot, batches.production_date, batches.production_span, batches.sale_date,
        batches.sale_span, batches.end_date, batches.group_value,
        count(*) as taken
    from failed_units
    join batches using (batch_id)
    group by all
),
unfailed_rows as (
    select
        part.*,
        coalesce(taken, 0) as taken,
        sum(quantity) over (
            partition by part.model, part.lot, part.production_date, part.production_span, part.sale_date,
                part.sale_span, part.end_date, part.group_value
            order by serial, quantity rows unbounded preceding
        ) as quantity_so_far
    from population_windows as part
    anti join (select model, serial from failed_units where in_units) as failed_by_serial using (model, serial)
    left join taken_from_batches as batch
        on batch.model = part.model
        and batch.lot is not distinct from part.lot
        and batch.production_date is not distinct from part.production_date
        and batch.production_span is not distinct from part.production_span
        and batch.sale_date is not distinct from part.sale_date
        and batch.sale_span is not distinct from part.sale_span
        and batch.end_date is not distinct from part.end_date
        and batch.group_value is not distinct from part.group_value
)
select
    model,  -- Product model.
    serial,  -- Serial number; empty for a lot, or a failed unit whose claim has none.
    lot,  -- Production lot.
    cast(least(quantity, quantity_so_far - taken) as bigint) as units,  -- Units that this row stands for.
    production_date,  -- Day of production, or the first day of its week or month.
    start_date,  -- Day on which the clock starts; empty if the unit is unsold or has no date.
    case when is_observed then first_day end as first_day,  -- First day under observation.
    case when is_observed then last_day end as last_day,  -- Last day under observation.
    cover_end,  -- Last day of the warranty.
    is_observed,  -- False if the unit was never under observation, and so is not in the life table.
    false as is_implied,  -- True for a failed unit that is not in the population, and was added to it.
    group_value,  -- Value of the attribute that was grouped by.
    cast(null as varchar) as unit_key  -- Identifies a failed unit within its model; empty for the other units.
from unfailed_rows
where quantity > 0 and quantity_so_far > taken
union all
select
    model, serial, lot, 1, production_date, start_date, case when is_observed then first_day end,
    case when is_observed then last_day end, cover_end, is_observed, is_implied, group_value, unit_key
from failed_units
where is_observed or not is_implied
