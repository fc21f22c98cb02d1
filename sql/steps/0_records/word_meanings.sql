-- One row per load, field and word as it was typed, with what it means: what the load was told, else what the word
-- usually means (rule 8). An unknown word has no meaning, and takes its field's default where it is read.
with typed_words as (
    select load_id, 'status' as field, status as word from loaded_claims where status is not null
    union select load_id, 'claim_type', claim_type from loaded_claims where claim_type is not null
    union select load_id, 'item_type', item_type from loaded_claim_items where item_type is not null
)
select typed.load_id, typed.field, typed.word, coalesce(min(told.meaning), min(usual.meaning)) as meaning
from typed_words as typed
left join loaded_words as told
    on told.load_id = typed.load_id and told.field = typed.field and plain_word(told.word) = plain_word(typed.word)
left join usual_words as usual on usual.field = typed.field and usual.word = plain_word(typed.word)
group by typed.load_id, typed.field, typed.word
