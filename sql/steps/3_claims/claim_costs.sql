-- One row per known claim: its cost as the analyses see it (rule 11). While one of a model's claims lacks an exchange
-- rate, none of them has a cost here, so that no total or mean can leave out a currency unnoticed.
-- Not stored: it is as cheap to compute again as to read.
select
    claim_key, own_costs.model, status,
    case when unpriced_models.model is null then cost end as cost
from own_costs
left join unpriced_models on unpriced_models.model = coalesce(own_costs.model, '(unknown)')
