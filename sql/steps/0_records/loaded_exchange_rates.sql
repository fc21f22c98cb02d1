-- One row per currency and date from which its rate is valid, without the user's extra columns.
-- Not stored: it only selects columns.
select
    currency, rate, date,
    load_id, source_line
from exchange_rates
