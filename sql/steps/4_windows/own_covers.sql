-- One row per model and subject that does not have the base cover, with the number of its cover (rule 10).
-- A failure code has the cover of its components if they all have the same. Its components are those that the catalogue
-- lists for it or, if the catalogue lacks the code, those of its claims.
with listed_components as (
    select failure_code, component from loaded_failure_codes
    union
    select listed_as, component from loaded_failure_codes where listed_as is not null
),
code_components as (
    select model, failure_code, listed.component
    from (select distinct model from component_covers) as covered_models
    cross join listed_components as listed
    where listed.component is not null
    union
    select model, failure_code, component
    from subject_lines
    where model in (select model from component_covers)
        and failure_code not in (select failure_code from listed_components) and failure_code is not null
)
select model, 'component' as scope, component as subject, cover from component_covers
union all
select model, 'failure_code', failure_code, min(cover)
from code_components
left join component_covers using (model, component)
group by model, failure_code
having count(cover) = count(*) and min(cover) = max(cover)
