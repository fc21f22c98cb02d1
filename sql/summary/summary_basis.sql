-- One row: the date and currency of the summary, its units, and whether there is money to add up. Counts from Spark keep the
-- currency that they were made in, which may not be that of the other models.
select max(as_of) as as_of, max(currency) as currency, cast(sum(population_units) as bigint) as units,
    count(distinct currency) <= 1 and coalesce((select sum(costed) > 0 from claim_totals), false) as has_costs
from model_rules
