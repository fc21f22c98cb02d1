-- One row per model and component that has warranty rows of its own, with the number of its cover (rule 10). Components
-- with the same rows share a number, so that their survivors are counted once. The base cover is number 0.
with component_terms as (
    select
        model, component,
        array_to_string(list_sort(array_agg(
            concat_ws(' ', specificity, sold_from, sold_to, months, coalesce(usage_limit, -1), market)
        )), chr(31)) as all_terms
    from model_terms
    where component is not null
    group by model, component
),
cover_names as (
    select *, min(component) over (partition by model, all_terms) as first_component from component_terms
)
select model, component, cast(dense_rank() over (partition by model order by first_component) as integer) as cover
from cover_names
