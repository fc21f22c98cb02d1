-- One row per model and subject that the life table has lives for: the whole unit, and each component and failure code
-- that has failed at least once (rule 6).
select model, scope, 'all' as subject from settled_rules cross join wanted_scopes where scope = 'unit'
union
select model, scope, subject from failed_unit_lives
