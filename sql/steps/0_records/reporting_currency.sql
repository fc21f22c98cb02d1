-- One row: the currency in which all money is given (rule 11). It is the one that the user named, else the only one in
-- the records. It is empty if the records name none, or several.
with named_currencies as (
    select currency from loaded_claims union select currency from loaded_claim_items
)
select
    coalesce(
        min(asked_currency), case when count(distinct upper(currency)) = 1 then min(upper(currency)) end
    ) as currency
from analysis
left join named_currencies on currency is not null
