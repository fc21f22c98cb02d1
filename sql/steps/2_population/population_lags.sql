-- One row per model, source table and sales lag (the days from production to sale), with its quantity of units (rules 2
-- and 4). `sold` counts the units that have a sale date, and `built` the units whose production date is known to within
-- a month.
select
    model,
    source,
    lag_days,
    sum(quantity) as quantity,
    sum(case when is_sold then quantity else 0 end) as sold,
    sum(case when is_built then quantity else 0 end) as built
from population_tallies
where tally = 'lag'
group by model, source, lag_days
