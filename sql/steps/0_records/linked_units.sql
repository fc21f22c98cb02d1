-- One row per serial-numbered unit, completed by its registration and its contract (rule 2). Where both the unit's row
-- and its registration give a value, the registration's is used.
-- Not stored: it has a row for every unit in the fleet.
select
    unit.serial, unit.model, production_date, production_span,
    coalesce(registration.sale_date, unit.sale_date) as sale_date,
    case when registration.sale_date is not null then registration.sale_span else unit.sale_span end as sale_span,
    lot,
    least(coalesce(registration.end_date, unit.end_date), seen_until) as end_date,
    coalesce(registration.market, unit.market) as market,
    contract.months as contract_months,
    1 as quantity,
    unit.load_id, unit.source_line,
    registration.load_id as registration_load, registration.source_line as registration_line,
    group_value
from loaded_units as unit
left join unit_links as registration
    on registration.kind = 'registration' and registration.model = unit.model and registration.serial = unit.serial
left join unit_links as contract
    on contract.kind = 'contract' and contract.model = unit.model and contract.serial = unit.serial
