-- One row per model and subject that has lives: the unit, and each component and code with a failure.
select model, scope, 'all' as subject from model_rules cross join wanted_scopes where scope = 'unit'
union
select model, scope, subject from failed_unit_lives
