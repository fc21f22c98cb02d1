-- One row per known unit whose serial is on a claim.
select model, serial, lot, production_date, production_span, sale_date, sale_span, end_date, group_value
from known_population
where source = 'units' and serial in (select serial from loaded_claims)
