-- One row per model named in any field record: its as-of date (rule 1).
with model_names as (
    select model from units group by model
    union select model from sales
    union select model from production
    union select model from claims where model is not null
)
select
    model_names.model,
    coalesce(analysis.asked_as_of, models.observed_to, last_claim_date.usual_end) as as_of,
    case
        when analysis.asked_as_of is not null then 'asked'
        when models.observed_to is not null then 'observed_to'
        when last_claim_date.usual_end is not null then 'claims'
    end as as_of_from,
    models.clock as stated_clock
from model_names
cross join analysis
cross join last_claim_date
left join models on models.model = model_names.model
