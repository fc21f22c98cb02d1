-- One row: the date and currency of the summary, its units, and whether any claim states a cost.
select max(as_of) as as_of, max(currency) as currency, cast(sum(units) as bigint) as units,
    coalesce((select sum(costed) > 0 from claim_totals), false) as has_costs
from model_rules
