-- One row per claim that names no model, with the model found for it (rule 2): the only model that has its serial, else
-- the only one that has its lot, else the only one in the warehouse.
with modelless_claims as (
    select claim_key, serial, lot from claim_headers where model is null
),
serial_models as (
    select serial, min(model) as model
    from serial_matches
    where serial in (select serial from modelless_claims)
    group by serial
    having count(*) = 1
),
lot_models as (
    select lot, min(model) as model
    from known_population
    where lot in (select lot from modelless_claims where lot is not null)
    group by lot
    having count(distinct model) = 1
),
only_model as (
    select case when count(*) = 1 then min(model) end as model from model_populations
)
select claim_key, coalesce(serial_models.model, lot_models.model, only_model.model) as found_model
from modelless_claims
cross join only_model
left join serial_models using (serial)
left join lot_models using (lot)
