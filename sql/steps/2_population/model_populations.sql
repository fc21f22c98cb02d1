-- One row per model that has a population, and the table that its survivors come from: units, else sales, else
-- production (rule 2).
with source_totals as (
    select model, source, sum(quantity) as quantity, sum(sold) as sold, sum(built) as built
    from population_lags
    group by model, source
)
select model, source, quantity, sold
from source_totals
left join loaded_models using (model)
qualify row_number() over (
    partition by model
    order by case
        when source = 'units' then 1
        -- Sales can be aged from production only if their lots give every production date to within a month.
        when source = 'sales' and clock = 'production' and built < quantity then 4
        when source = 'sales' then 2
        else 3
    end
) = 1
