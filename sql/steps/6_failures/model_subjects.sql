-- One row per model and subject that the life table has lives for, with the number of its cover: the whole unit, and each
-- component and failure code that has failed at least once (rule 6).
select model, scope, 'all' as subject, 0 as cover from settled_rules cross join wanted_scopes where scope = 'unit'
union
select model, scope, subject, cover from failed_unit_lives
