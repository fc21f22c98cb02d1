-- One row per currency that lacks an exchange rate for some cost of a known claim: the first and last day that need a
-- rate, and the number of amounts (rule 11).
select currency, min(rate_day) as first_day, max(rate_day) as last_day, count(*) as amounts
from converted_amounts
join own_costs using (claim_key)
where lacks_rate and kind = cost_from and converted_cost is null
group by currency
