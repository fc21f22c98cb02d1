-- One row per model and warranty row that can apply to it, with its `specificity`: the higher one wins (rule 10).
-- If all of a model's rows name it and give the same terms, as a model's only row does, they apply to all of it.
with fitting_terms as (
    select
        model_dates.model, terms.model is not null as names_model, upper(market) as market, component,
        sold_from, sold_to, months, usage_limit
    from model_dates
    join loaded_warranties as terms on coalesce(terms.model, model_dates.model) = model_dates.model
),
uniform_terms as (
    select model, min(months) as months, min(usage_limit) as usage_limit
    from fitting_terms
    group by model
    having bool_and(names_model) and min(months) = max(months) and count(distinct coalesce(usage_limit, -1)) = 1
)
select
    model, market, component,
    coalesce(sold_from, date '1899-01-01') as sold_from, coalesce(sold_to, date '9999-12-30') as sold_to,
    months, usage_limit,
    case when component is not null then 8 else 0 end + case when market is not null then 4 else 0 end
        + case when names_model then 2 else 0 end
        + case when sold_from is not null or sold_to is not null then 1 else 0 end as specificity
from fitting_terms
where model not in (select model from uniform_terms)
union all
select model, null, null, date '1899-01-01', date '9999-12-30', months, usage_limit, 2 from uniform_terms
