-- One row per item, line or repair that makes up the cost of a claim known on the as-of date, in its own currency and in
-- the reporting currency (rules 8 and 11). Items without a cost are listed too.
with amount_rows as (
    select
        claim_key, 'claim_items' as kind, item, item_type, part, quantity, is_causal, posted_date, stated_cost,
        true as is_paid, load_id, source_line
    from known_items
    union all
    select
        claim_key, 'claims', null, null, null, null, null, null, stated.cost, claim_lines.in_warranty, load_id,
        source_line
    from claim_lines
    join (select load_id, source_line, cost from loaded_claims) as stated using (load_id, source_line)
    where stated.cost is not null
    union all
    select
        claim_key, 'repairs', null, null, part, null, null, coalesce(end_date, start_date), repair.cost, true,
        repair.load_id, repair.source_line
    from loaded_repairs as repair
    join known_claims using (claim_id)
    where repair.cost is not null and coalesce(greatest(start_date, end_date), as_of) <= as_of
)
select
    claim.claim_id,  -- Claim number.
    claim.model,  -- Product model.
    claim.serial,  -- Serial number.
    claim.status,  -- approved or pending.
    claim.claim_type,  -- warranty, goodwill, campaign or pre_delivery.
    amount.kind,  -- The table that the amount comes from: claim_items, claims or repairs.
    item,  -- Number of the item.
    item_type,  -- For an item: part, labour, travel, credit or other.
    part,  -- Part number.
    quantity,  -- Pieces, or hours of labour.
    is_causal,  -- True for the part that caused the failure.
    posted_date,  -- Day on which the item was booked, or the repair ended.
    stated_cost as original_cost,  -- The amount as it was loaded. Add it up only within one original_currency.
    coalesce(converted.currency, reporting.currency) as original_currency,  -- Currency of original_cost.
    case when converted.kind is null then 1 else converted.rate end
        as rate,  -- Units of original_currency per unit of the reporting currency; empty if the rate is missing.
    case when not (is_paid and claim.in_warranty) then 0 when converted.kind is null then stated_cost else converted_cost end
        as cost,  -- What the manufacturer pays of it, in the reporting currency; empty if the rate is missing.
    reporting.currency,  -- The reporting currency.
    amount.load_id,  -- The load that brought the amount.
    amount.source_line,  -- Its line in the file of that load.
    claim_groups.group_value  -- Value of the attribute that was grouped by.
from amount_rows as amount
join own_costs on own_costs.claim_key = amount.claim_key
join known_claims as claim on claim.claim_key = amount.claim_key
left join converted_amounts as converted
    on converted.kind = amount.kind and converted.load_id = amount.load_id and converted.source_line = amount.source_line
left join claim_groups on claim_groups.claim_key = amount.claim_key
cross join reporting_currency as reporting
where amount.kind in (cost_from, 'claim_items')
