-- One row per unit or lot: the days on which its failure would have reached the records (rules 2 to 5).
-- Each failed unit has a row of its own, and its lot has one unit fewer.
-- Not stored: it is as long as the fleet.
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
        pop.*,
        coalesce(taken, 0) as taken,
        sum(quantity) over (
            partition by pop.model, pop.lot, pop.production_date, pop.production_span, pop.sale_date, pop.sale_span,
                pop.end_date, pop.group_value
            order by serial, quantity rows unbounded preceding
        ) as quantity_so_far
    from population_windows as pop
    anti join (select model, serial from failed_units where in_units) as own_windows using (model, serial)
    left join taken_from_batches as batch
        on batch.model = pop.model
        and batch.lot is not distinct from pop.lot
        and batch.production_date is not distinct from pop.production_date
        and batch.production_span is not distinct from pop.production_span
        and batch.sale_date is not distinct from pop.sale_date
        and batch.sale_span is not distinct from pop.sale_span
        and batch.end_date is not distinct from pop.end_date
        and batch.group_value is not distinct from pop.group_value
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
    is_observed,  -- False if the unit has no exposure, and so no lives.
    false as is_implied,  -- True for a failed unit that the population does not hold.
    group_value,  -- Value of the attribute that was grouped by.
    cast(null as varchar) as unit_key  -- Tells failed units apart within a model; empty for the others.
from unfailed_rows
where quantity > 0 and quantity_so_far > taken
union all
select
    model, serial, lot, 1, production_date, start_date, case when is_observed then first_day end,
    case when is_observed then last_day end, cover_end, is_observed, is_implied, group_value, unit_key
from failed_units
where is_observed or not is_implied
