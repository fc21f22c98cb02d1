-- One row per model, source and sales lag in days: all that the rules need to know of the population's dates.
select
    model,
    source,
    date_diff('day', production_day, sale_day) as lag_days,
    sum(quantity) as quantity,
    sum(case when sale_day is not null then quantity else 0 end) as sold,
    sum(case when production_span <= 31 then quantity else 0 end) as built
from known_population
group by model, source, lag_days
