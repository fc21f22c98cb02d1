-- One row per failure code. A code of several components names none, so that a join never doubles a claim (rule 6).
with catalogue_rows as (
    select failure_code, description, component, is_failure from loaded_failure_codes
    union all
    -- A claim may give a compound code whole.
    select listed_as, description, component, is_failure from loaded_failure_codes where listed_as is not null
)
select
    failure_code,
    case when count(distinct component) = 1 then min(component) end as component,
    bool_or(coalesce(is_failure, true)) as is_failure,
    min(description) as description
from catalogue_rows
group by failure_code
