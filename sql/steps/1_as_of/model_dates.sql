-- One row per model that is named in units, sales, production or claims: its as-of date, and what set that date
-- (rule 1).
with model_names as (
    select model from loaded_units group by model
    union select model from loaded_sales
    union select model from loaded_production
    union select model from loaded_claims where model is not null
)
select
    model_names.model,
    coalesce(analysis.asked_as_of, settings.observed_to, last_claim_date.default_as_of) as as_of,
    case
        when analysis.asked_as_of is not null then 'asked'
        when settings.observed_to is not null then 'observed_to'
        when last_claim_date.default_as_of is not null then 'claims'
    end as as_of_from,
    settings.clock as stated_clock
from model_names
cross join analysis
cross join last_claim_date
left join loaded_models as settings on settings.model = model_names.model
