-- One row per foreign amount, converted on its own to the cent, a half away from zero (rule 11). `converted_cost` is
-- empty if the rate is missing.
with rounded_down as (
    select
        kind, load_id, source_line, claim_key, currency, rate_day, cost, rate, base_rate,
        cast(floor(100 * cast(abs(cost) as double) * cast(base_rate as double) / cast(rate as double)) as decimal(15, 0))
            * 0.01 as whole_cents
    from foreign_amounts
    left join day_rates using (currency, rate_day)
)
select
    kind, load_id, source_line, claim_key, currency, rate_day,
    cast(rate as double) / cast(base_rate as double) as rate,
    -- Division is inexact in both engines, so a multiplication of decimals decides whether half a cent is reached.
    cast(
        case when cost < 0 then -1 else 1 end * (whole_cents + case
            when cast(abs(cost) as decimal(20, 4)) * base_rate >= cast(whole_cents + 0.005 as decimal(20, 3)) * rate
            then 0.01 else 0.00
        end) as decimal(18, 4)
    ) as converted_cost
from rounded_down
