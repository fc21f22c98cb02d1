-- The records of a company whose units, claims and money come from several systems.
-- An earlier warehouse may have an attribute with a new field's name. That column becomes the field, with its values.
-- It may also have a table with a new kind's name: store/kind_tables.py then gives our table another name.

alter table units add column if not exists market varchar;  -- Country or region of sale, which can decide the cover.
alter table claims add column if not exists status varchar;  -- As typed. It means approved (the default), pending or rejected.
alter table claims add column if not exists claim_type varchar;  -- As typed. It means warranty (the default), goodwill, campaign or pre_delivery.
alter table claims add column if not exists currency varchar;  -- Currency of the cost; empty for the reporting currency.
alter table warranties add column if not exists market varchar;  -- Market that the row is for; empty for all.
alter table warranties add column if not exists component varchar;  -- Component that the row is for; empty for the base cover.
alter table warranties add column if not exists sold_from date;  -- First day of sale that the row is for.
alter table warranties add column if not exists sold_to date;  -- Last day of sale that the row is for.
alter table models add column if not exists predecessor varchar;  -- The model that this one succeeds.
alter table models add column if not exists family varchar;  -- Product family.

alter table warranties alter column model drop not null;
comment on table warranties is 'Warranty terms. Of the rows that fit a unit and component, the most specific wins.';
comment on column warranties.model is 'Product model; empty for all.';
comment on column history.warranties.model is 'Product model; empty for all.';

alter table warehouse_info add column if not exists currency varchar;  -- The reporting currency, if one was named.
alter table warehouse_info add column if not exists summary_as_of date;  -- The --as-of date of the last run, until the records change.
alter table loads add column if not exists words struct(field varchar, word varchar, meaning varchar)[];  -- What the load was told that words such as a status mean.
alter table loads add column if not exists costs struct(currency varchar, read decimal(38, 4), loaded decimal(38, 4), rejected decimal(38, 4), skipped decimal(38, 4))[];  -- The cost in each currency. With several currencies, the four cost_ columns are empty.
alter table runs add column if not exists condition varchar;  -- The --where condition. Such a run stays out of latest.
alter table runs add column if not exists currency varchar;  -- Currency of the amounts in its results; empty if none is known.

create table registrations (  -- One row per registered sale. It completes the unit's row in units.
    serial varchar not null,  -- Serial number.
    model varchar,  -- Product model; needed only if several models use the serial.
    sale_date date not null,  -- Day of sale or registration, or the first day of its week or month.
    sale_span integer,  -- Days in the period that sale_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    end_date date,  -- Last day in service, if the unit has left it.
    market varchar,  -- Country or region of sale, which can decide the cover.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table unit_parts (  -- One row per part that was fitted to a unit when it was built.
    serial varchar not null,  -- Serial number of the unit.
    model varchar,  -- Product model; needed only if several models use the serial.
    part varchar not null,  -- Part number; see parts.
    supplier varchar,  -- Who supplied the part.
    batch varchar,  -- The supplier's batch.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table parts (  -- The parts catalogue, one row per part number.
    part varchar not null,  -- Part number.
    component varchar,  -- Component that the part is, or belongs to.
    description varchar,  -- What the part is.
    superseded_by varchar,  -- The part number that replaces this one.
    superseded_on date,  -- First day on which the new part number is used.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table claim_items (  -- One row per item of a claim: a part, labour, travel or a credit note.
    claim_id varchar not null,  -- The claim; see claims.
    item varchar,  -- Number of the item within its claim.
    item_type varchar,  -- As typed. It means part, labour, travel, credit or other.
    part varchar,  -- Part number; see parts.
    quantity double,  -- Pieces, or hours of labour.
    is_causal boolean,  -- True for the part that caused the failure.
    cost decimal(18, 4),  -- Amount of the item in its own currency; negative for a credit.
    currency varchar,  -- Currency of the cost; if empty it is the claim's.
    posted_date date,  -- Day on which the item was booked; if empty it is the claim's date.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table exchange_rates (  -- One row per currency and date from which its rate is valid.
    currency varchar not null,  -- Currency code, such as SEK.
    rate double not null,  -- Units of this currency per unit of the reporting currency.
    date date,  -- First day on which the rate is valid; empty if it is valid from the start.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table contracts (  -- Extended warranties, one row per unit.
    serial varchar not null,  -- Serial number of the unit.
    model varchar,  -- Product model; needed only if several models use the serial.
    months integer not null,  -- All the months of cover, counted from the start of the clock.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table history.registrations as select *, cast(null as integer) as replaced_by from registrations;
create table history.unit_parts as select *, cast(null as integer) as replaced_by from unit_parts;
create table history.parts as select *, cast(null as integer) as replaced_by from parts;
create table history.claim_items as select *, cast(null as integer) as replaced_by from claim_items;
create table history.exchange_rates as select *, cast(null as integer) as replaced_by from exchange_rates;
create table history.contracts as select *, cast(null as integer) as replaced_by from contracts;

alter table history.units add column if not exists market varchar;
alter table history.claims add column if not exists status varchar;
alter table history.claims add column if not exists claim_type varchar;
alter table history.claims add column if not exists currency varchar;
alter table history.warranties add column if not exists market varchar;
alter table history.warranties add column if not exists component varchar;
alter table history.warranties add column if not exists sold_from date;
alter table history.warranties add column if not exists sold_to date;
alter table history.models add column if not exists predecessor varchar;
alter table history.models add column if not exists family varchar;

create schema if not exists summary;
