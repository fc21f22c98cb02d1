-- One row per stated amount that is not in the reporting currency (rule 11).
select amount.*
from stated_amounts as amount
cross join reporting_currency as reporting
where amount.currency is distinct from reporting.currency
