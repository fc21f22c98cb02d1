-- One row per unit and kind of record that completes it: its registration, or its contract (rule 2). A record that names
-- no model belongs to the only unit with its serial, and gives way to a record that names the model.
with serial_records as not materialized (
    select
        'registration' as kind, model, serial, sale_date, sale_span, end_date, market, null as months,
        load_id, source_line
    from loaded_registrations
    union all
    select 'contract', model, serial, null, null, null, null, months, load_id, source_line from loaded_contracts
),
serial_owners as (
    select serial, min(model) as model
    from loaded_units
    where serial in (select serial from serial_records where model is null)
    group by serial
    having count(*) = 1
)
select * from serial_records where model is not null
union all
select
    bare.kind, serial_owners.model, bare.serial, sale_date, sale_span, end_date, market, months, load_id, source_line
from serial_records as bare
join serial_owners on serial_owners.serial = bare.serial
anti join (select kind, model, serial from serial_records where model is not null) as named
    on named.kind = bare.kind and named.model = serial_owners.model and named.serial = bare.serial
where bare.model is null
