-- One row per failure code, so that joining it never doubles a claim. A code that is listed under several components
-- gets no component (rule 6).
with catalogue_rows as (
    select failure_code, description, component, is_failure from loaded_failure_codes
    union all
    -- The loader splits a compound code such as 141/144, but a claim may still give the whole of it.
    select listed_as, description, component, is_failure from loaded_failure_codes where listed_as is not null
)
select
    failure_code,
    case when count(distinct component) = 1 then min(component) end as component,
    bool_or(coalesce(is_failure, true)) as is_failure,
    min(description) as description
from catalogue_rows
group by failure_code
