-- One row per model, source and sales lag in days, with how many of its units are sold, and dated to a month or better.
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
