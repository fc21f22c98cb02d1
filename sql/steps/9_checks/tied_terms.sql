-- One row per model and pair of warranty rows that are equally specific, fit the same units and give different terms
-- (rule 10).
select
    one.model,
    concat_ws(
        ' ', one.market, one.component, concat(one.months, ' or ', other.months, ' months'),
        case when one.months = other.months then 'with different usage limits' end,
        case
            when greatest(one.sold_from, other.sold_from) > date '1899-01-01'
            then concat('for sales from ', greatest(one.sold_from, other.sold_from))
        end,
        case
            when least(one.sold_to, other.sold_to) < date '9999-12-30'
            then concat('up to ', least(one.sold_to, other.sold_to))
        end
    ) as example
from model_terms as one
join model_terms as other
    on other.model = one.model and other.specificity = one.specificity
    and other.market is not distinct from one.market and other.component is not distinct from one.component
where one.sold_from <= other.sold_to and other.sold_from <= one.sold_to
    and (
        one.months < other.months
        or (one.months = other.months and coalesce(one.usage_limit, -1) < coalesce(other.usage_limit, -1))
    )
