-- One row per model and subject with warranty terms of its own, and one for the whole unit, which has the base cover
-- (rule 10). Any other component or failure code has the base cover too.
with covered_subjects as (
    select model, 'unit' as scope, 'all' as subject, 0 as cover from settled_rules
    union all
    select model, scope, subject, cover from own_covers where model in (select model from settled_rules)
)
select
    model,  -- Product model.
    scope,  -- unit, component or failure_code.
    subject,  -- The component or failure code; `all` at unit scope.
    cover,  -- Number of the cover within the model: 0 for the base cover. Subjects with the same terms share a number.
    warranty_months,  -- Months of cover that most units have without a contract; empty if no terms are loaded.
    shortest_months,  -- The fewest months that any unit has without a contract.
    longest_months,  -- The most months that any unit has without a contract.
    usage_limit  -- Usage at which the cover of most units ends.
from covered_subjects
left join cover_terms using (model, cover)
