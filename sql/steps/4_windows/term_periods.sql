-- One row per model, cover, market and period of sale that has terms, including the market `unknown` (rule 10). The
-- periods never overlap, so a unit finds at most one row for each cover.
select model, cover, terms_market, day_from as terms_from, day_to as terms_to, months as term_months, usage_limit
from market_periods
union all
select model, cover, 'unknown', greatest(day_from, month_from), least(day_to, month_to), months, usage_limit
from usual_markets
join market_periods using (model, cover, terms_market)
where day_from <= month_to and month_from <= day_to
