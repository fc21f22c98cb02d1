-- One row per scope at which lives are counted. An analysis of one scope narrows it, and spares the work on the others.
select scope from (values ('unit'), ('component'), ('failure_code')) as scopes (scope)
