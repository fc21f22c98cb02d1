-- One row per part of the reserve's movement since the last close: opening, new_sales, claims_paid, claim_rate,
-- cost_per_claim, cover and closing. The first six add up to the last, to the cent. There are no rows before the first close.
with bridge_parts as (
    select
        since, as_of, currency, unnest(range(1, 8)) as place,
        unnest(['opening', 'new_sales', 'claims_paid', 'claim_rate', 'cost_per_claim', 'cover', 'closing']) as part,
        unnest([opening, new_sales, claims_paid, claim_rate, cost_per_claim, cover, closing]) as amount
    from reserve_movement
)
select
    part,  -- The part of the movement. claim_rate, cost_per_claim and cover are the change of estimate.
    amount,  -- What it adds to the reserve. Only the opening has one while there is no current reserve in its currency.
    currency,  -- The currency of the close.
    since,  -- The date of the close.
    as_of,  -- The date of the closing reserve.
    place  -- The order of the parts, from 1.
from bridge_parts
order by place
