-- One row per item of a known claim that was posted by the as-of date, with its cost in the reporting currency (rules 1,
-- 8 and 11).
-- Not stored: it is as cheap to compute again as to read.
select
    known_claims.claim_key, item.item, coalesce(item_types.meaning, 'other') as item_type, part, quantity, is_causal,
    posted_date, item.cost as stated_cost,
    case when converted.kind is null then item.cost else converted_cost end as cost,
    converted.kind is not null and converted_cost is null as lacks_rate,
    item.load_id, item.source_line
from loaded_claim_items as item
join known_claims on known_claims.claim_id = item.claim_id
left join word_meanings as item_types
    on item_types.field = 'item_type' and item_types.load_id = item.load_id and item_types.word = item.item_type
left join converted_amounts as converted
    on converted.kind = 'claim_items' and converted.load_id = item.load_id and converted.source_line = item.source_line
where is_known and coalesce(posted_date, as_of) <= as_of
