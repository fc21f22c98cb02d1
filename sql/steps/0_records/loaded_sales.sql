-- One row per quantity of units sold, without the user's extra columns.
-- Not stored: it only selects columns.
select
    model, sale_date, sale_span, quantity, lot,
    load_id, source_line,
    cast(null as varchar) as group_value
from sales
