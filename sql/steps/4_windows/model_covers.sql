-- One row per model and distinct cover: the base cover, which is number 0, and those of components (rule 10).
select model, 0 as cover from model_dates
union
select model, cover from component_covers
