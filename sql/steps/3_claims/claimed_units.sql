-- One row per unit that has a known claim. The unit's dates come from `units`, else from its claims, else from its lot
-- (rule 2).
with claim_identities as (
    select
        model, unit_key, serial,
        count(*) = 1 as has_one_claim,
        min(lot) as lot,
        min(production_date) as production_date,
        min(production_span) as production_span,
        min(sale_date) as sale_date,
        min(sale_span) as sale_span
    from known_claims
    where is_known and model is not null
    group by model, unit_key, serial
),
claimed_dates as (
    select
        claimed.model, claimed.unit_key, claimed.serial, has_one_claim,
        serial_matches.serial is not null as in_units,
        serial_matches.production_date is not null and serial_matches.sale_date is not null as is_dated_by_units,
        coalesce(serial_matches.lot, claimed.lot) as lot,
        coalesce(serial_matches.production_date, claimed.production_date, lot_dates.production_date) as production_date,
        case
            when serial_matches.production_date is not null then serial_matches.production_span
            when claimed.production_date is not null then claimed.production_span
            else lot_dates.production_span
        end as production_span,
        coalesce(serial_matches.sale_date, claimed.sale_date) as sale_date,
        case when serial_matches.sale_date is not null then serial_matches.sale_span else claimed.sale_span end
            as sale_span,
        serial_matches.end_date, coalesce(serial_matches.market, '') as market, serial_matches.contract_months,
        serial_matches.group_value
    from claim_identities as claimed
    left join serial_matches on serial_matches.model = claimed.model and serial_matches.serial = claimed.serial
    left join lot_dates on lot_dates.model = claimed.model and lot_dates.lot = claimed.lot
)
select
    *,
    period_middle(production_date, production_span) as production_day,
    period_middle(sale_date, sale_span) as sale_day
from claimed_dates
