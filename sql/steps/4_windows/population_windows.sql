-- One row per unit or lot in each model's population, with its observation window (rules 3 to 5).
-- Not stored: it can have a row for every unit in the fleet.
select
    model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, quantity, group_value,
    start_date, earliest_start, is_undated, cover_end, last_day, first_day, is_observed
from survivor_windows
where grain = 'row'
