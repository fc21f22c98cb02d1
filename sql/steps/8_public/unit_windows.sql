-- One row per unit or lot, with its observation window: the days on which a failure would have been recorded (rules 2
-- to 5). Each failed unit has a row of its own, and is subtracted from its lot. The window is that of the base cover.
-- Not stored: it can have a row for every unit in the fleet.
select
    model,  -- Product model.
    serial,  -- Serial number; empty for a lot, or a failed unit whose claim has none.
    lot,  -- Production lot.
    units,  -- Units that this row stands for.
    production_date,  -- Day of production, or the first day of its week or month.
    start_date,  -- Day on which the clock starts; empty if the unit is unsold or has no date.
    case when is_observed then first_day end as first_day,  -- First day under observation.
    case when is_observed then least(watched_to, cover_end) end as last_day,  -- Last day under observation.
    cover_end,  -- Last day of the base cover.
    is_observed,  -- False if the unit was never under observation, and so is not in the life table.
    is_implied,  -- True for a failed unit that is not in the population, and was added to it.
    group_value,  -- Value of the attribute that was grouped by.
    unit_key  -- Identifies a failed unit within its model; empty for the other units.
from listed_units
