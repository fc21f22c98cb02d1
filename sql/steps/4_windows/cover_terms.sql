-- One row per model and cover that has terms: the months and the usage limit that most of its units have, and how far the
-- terms differ among its units (rule 10). Contracts are left aside.
with started_units as (
    select model, terms_market, terms_day, quantity
    from survivor_windows
    where grain = 'cohort' and start_date is not null
),
term_uses as (
    select terms.model, cover, term_months, usage_limit, coalesce(sum(quantity), 0) as quantity
    from term_periods as terms
    left join started_units as part
        on part.model = terms.model and part.terms_market = terms.terms_market
        and terms_day between terms_from and terms_to
    group by terms.model, cover, term_months, usage_limit
),
used_terms as (
    select * from term_uses qualify quantity > 0 or max(quantity) over (partition by model, cover) = 0
)
select
    model, cover, term_months as warranty_months, usage_limit,
    min(term_months) over (partition by model, cover) as shortest_months,
    max(term_months) over (partition by model, cover) as longest_months,
    min(coalesce(usage_limit, -1)) over (partition by model, cover)
        < max(coalesce(usage_limit, -1)) over (partition by model, cover) as has_many_limits
from used_terms
qualify row_number() over (
    partition by model, cover order by quantity desc, term_months desc, usage_limit desc nulls first
) = 1
