-- The records that users load, and the account of each load.
-- The comment that ends a line is stored as that table's or column's comment.

create table warehouse_info (  -- One row that describes this file.
    format_version integer not null,  -- Number of the last migration applied.
    definitions varchar,  -- Digest of the views and macros; they are rebuilt when a release has others.
    edited_at timestamp  -- When SQL last changed the file by hand, in UTC.
);
insert into warehouse_info (format_version) values (0);

create table loads (  -- One row per load, undone ones included.
    load_id integer not null,  -- Number of the load, in order.
    kind varchar not null,  -- The table that it filled.
    source varchar not null,  -- File, or database URL without its password.
    loaded_at timestamp not null,  -- When, in UTC.
    mode varchar not null,  -- What it replaces: update (its keys), append, replace (everything) or replace_period.
    options varchar not null,  -- Mapping, constants and formats that were used, as JSON.
    fingerprint varchar not null,  -- Digest of the content and the options; a repeat changes nothing.
    rows_read bigint not null,  -- Rows in the source, less the header: loaded + rejected + skipped.
    rows_loaded bigint not null,  -- Rows that went into the table.
    rows_rejected bigint not null,  -- Rows kept in rejected_rows.
    rows_skipped bigint not null,  -- Titles, blanks, totals and repeats.
    rows_replaced bigint not null,  -- Earlier rows that it moved to the history schema.
    cost_read decimal(38, 4),  -- Sum of the readable costs: loaded + rejected + skipped.
    cost_loaded decimal(38, 4),  -- Cost in the loaded rows.
    cost_rejected decimal(38, 4),  -- Cost in the rejected rows.
    cost_skipped decimal(38, 4),  -- Cost in the skipped rows, such as a totals row.
    undone_at timestamp  -- When the load was undone, in UTC.
);

create table rejected_rows (  -- Rows that could not be loaded, each with its first fault.
    load_id integer not null,  -- The load that met the row.
    source varchar not null,  -- File or URL.
    source_line bigint not null,  -- Line of the file, or row of the sheet or query.
    column_name varchar,  -- Header of the column at fault.
    raw_value varchar,  -- The cell as it was written.
    raw_row varchar not null,  -- All cells of the row, as a JSON list.
    reason varchar not null  -- What is wrong, and the remedy.
);

create table production (  -- Units built, by model, date and lot.
    model varchar not null,  -- Product model.
    production_date date not null,  -- Day of production, or the first day of its week or month.
    production_span integer,  -- Days in the period that production_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    quantity bigint not null,  -- Units built.
    lot varchar,  -- Production lot or batch.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table sales (  -- Units sold, by model, date and lot.
    model varchar not null,  -- Product model.
    sale_date date not null,  -- Day of sale, or the first day of its week or month.
    sale_span integer,  -- Days in the period that sale_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    quantity bigint not null,  -- Units sold.
    lot varchar,  -- Production lot or batch.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table units (  -- One row per serial-numbered unit.
    serial varchar not null,  -- Serial number, unique within the model.
    model varchar not null,  -- Product model.
    production_date date,  -- Day of production, or the first day of its week or month.
    production_span integer,  -- Days in the period that production_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    sale_date date,  -- Day of sale or registration, or the first day of its week or month.
    sale_span integer,  -- Days in the period that sale_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    lot varchar,  -- Production lot or batch.
    end_date date,  -- Last day in service, if the unit has left it.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table claims (  -- One row per line of a warranty claim. Lines that share a claim_id are one claim.
    claim_id varchar,  -- Claim number. Lines without one are separate claims.
    serial varchar,  -- Serial number of the unit.
    model varchar,  -- Product model; if empty it is found from the serial or lot.
    lot varchar,  -- Production lot or batch.
    production_date date,  -- Day of production as the claim states it, or the first day of its week or month.
    production_span integer,  -- Days in the period that production_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    sale_date date,  -- Day of sale as the claim states it, or the first day of its week or month.
    sale_span integer,  -- Days in the period that sale_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    failure_date date not null,  -- Day of the failure, or the first day of its week or month.
    failure_span integer,  -- Days in the period that failure_date begins: 1 for a day, 7 for a week, 28 to 31 for a month.
    report_date date,  -- Day on which the claim reached the manufacturer.
    failure_code varchar,  -- Failure code; see failure_codes.
    component varchar,  -- Failed component; if empty it is found from the failure code.
    description varchar,  -- Free text.
    usage double,  -- Distance, hours or cycles at the failure.
    cost decimal(18, 4),  -- Cost of this line.
    in_warranty boolean,  -- False if the manufacturer did not pay. It decides cost only.
    cancelled boolean,  -- True on any line cancels the whole claim.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table repairs (  -- One row per repair action on a claim.
    claim_id varchar not null,  -- The claim that was repaired.
    start_date date,  -- Day the repair began.
    end_date date,  -- Day the unit went back into service.
    action varchar,  -- What was done.
    part varchar,  -- Part fitted.
    cost decimal(18, 4),  -- Cost of the action; it stands in for the claim's cost where the claim has none.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table failure_codes (  -- The failure catalogue. A code may have several rows, one per component.
    failure_code varchar not null,  -- The code as claims give it.
    description varchar,  -- What the code means.
    component varchar,  -- Component that the code belongs to.
    is_failure boolean,  -- False for codes such as "no fault found".
    listed_as varchar,  -- The compound code, such as 141/144, that this one was split from.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table components (  -- The bill of materials.
    component varchar not null,  -- Component name.
    model varchar,  -- Product model; empty for all models.
    parent varchar,  -- Subsystem that holds the component.
    quantity double,  -- Pieces per unit. It never multiplies a hazard fitted from claims.
    functional boolean,  -- False if the product works without the component.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table warranties (  -- Warranty terms, one row per model.
    model varchar not null,  -- Product model.
    months integer not null,  -- Calendar months of cover from the start of the clock.
    usage_limit double,  -- Distance, hours or cycles at which cover ends.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table models (  -- Settings of the censoring rules, one row per model.
    model varchar not null,  -- Product model.
    observed_from date,  -- First day on which failures were recorded.
    observed_to date,  -- Last day on which failures were recorded: the model's default as-of date.
    clock varchar,  -- Where age starts: sale or production.
    undated varchar,  -- What a unit with no sale date is: unsold or unregistered.
    repairable boolean,  -- False if a unit's first failure ends its life.
    age_unit varchar,  -- Unit of ages in the life table and results.
    note varchar,  -- A remark that is shown with every result for the model.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table life_data (  -- Ages that were worked out elsewhere, such as test results.
    model varchar not null,  -- Product model.
    age double not null,  -- Age at failure, at the start of its interval, or at which the unit still worked.
    age_to double,  -- End of the interval in which the failure lies.
    status varchar not null,  -- failed or survived.
    count double not null,  -- Units that this row stands for.
    entry_age double,  -- Age at which observation began.
    failure_code varchar,  -- Failure mode; it censors the unit for the other modes.
    age_unit varchar,  -- Unit of the ages, such as hours or km.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table events (  -- Histories of repairable systems.
    model varchar not null,  -- Product model.
    system varchar not null,  -- The machine.
    age double not null,  -- Its age at the event.
    event varchar not null,  -- failure, start, overhaul or end.
    count double not null,  -- Events that this row stands for.
    cost decimal(18, 4),  -- Cost of the event.
    age_unit varchar,  -- Unit of the ages, such as hours or km.
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

create table nevada (  -- One row per cell of a Nevada chart: a month's shipment, and its returns in one month.
    model varchar not null,  -- Product model.
    ship_month date,  -- First day of the month of shipment; empty if the chart only numbers its months.
    ship_period integer not null,  -- That month as a running number.
    shipped bigint not null,  -- Units shipped in that month; it repeats on each of the month's rows.
    return_month date,  -- First day of the month of return; empty if the chart only numbers its months.
    return_period integer,  -- That month as a running number; empty for a shipment with no cell yet.
    returns bigint not null,  -- Units of the shipment that came back in that month.
    ages varchar,  -- exact if a return k months on has the age k; otherwise it lies in (k - 1, k].
    load_id integer not null,  -- The load that brought this row; `loads` names its file.
    source_line bigint not null  -- Line of the file, or row of the sheet or query, counted from 1.
);

-- Rows that a later load replaced, or whose load was undone. Each takes the comments of its namesake.
create schema history;
create table history.production as select *, cast(null as integer) as replaced_by from production;
create table history.sales as select *, cast(null as integer) as replaced_by from sales;
create table history.units as select *, cast(null as integer) as replaced_by from units;
create table history.claims as select *, cast(null as integer) as replaced_by from claims;
create table history.repairs as select *, cast(null as integer) as replaced_by from repairs;
create table history.failure_codes as select *, cast(null as integer) as replaced_by from failure_codes;
create table history.components as select *, cast(null as integer) as replaced_by from components;
create table history.warranties as select *, cast(null as integer) as replaced_by from warranties;
create table history.models as select *, cast(null as integer) as replaced_by from models;
create table history.life_data as select *, cast(null as integer) as replaced_by from life_data;
create table history.events as select *, cast(null as integer) as replaced_by from events;
create table history.nevada as select *, cast(null as integer) as replaced_by from nevada;
