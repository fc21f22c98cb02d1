-- One row per unit in `units` that was known on the as-of date and whose serial is on a claim (rule 2).
select
    model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, market, contract_months,
    group_value
from known_population
where source = 'units' and serial in (select serial from loaded_claims)
