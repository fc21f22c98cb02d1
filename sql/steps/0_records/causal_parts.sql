-- One row per claim with an item that is marked as causal: the part, and its component if the catalogue gives one
-- (rule 6). Of several such items, the dearest one that has a component is taken.
select claim_id, item.part as causal_part, loaded_parts.component as causal_component
from loaded_claim_items as item
left join loaded_parts using (part)
where is_causal and item.part is not null
qualify row_number() over (
    partition by claim_id order by loaded_parts.component is null, cost desc nulls last, item.part
) = 1
