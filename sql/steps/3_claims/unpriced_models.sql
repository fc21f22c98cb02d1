-- One row per model that has a known claim whose cost lacks an exchange rate (rule 11).
select distinct coalesce(model, '(unknown)') as model from own_costs where lacks_rate
