-- One row per load and word whose meaning that load was told, as in values = { status = { W4 = "rejected" } }.
-- Not stored: it only selects columns.
select load_id, told.field as field, told.word as word, told.meaning as meaning
from (select load_id, unnest(words) as told from loads)
