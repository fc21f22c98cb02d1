-- One row per failure code. A code of several components names none, so that a join never doubles a claim (rule 6).
select
    failure_code,
    case when count(distinct component) = 1 then min(component) end as component,
    bool_or(coalesce(is_failure, true)) as is_failure,
    min(description) as description
from failure_codes
group by failure_code
