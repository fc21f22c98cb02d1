-- The account of each analysis. An analyzer's own tables join `results` and `latest` when it first runs.

create schema results;
create schema latest;

create table runs (  -- One row per run of an analyzer.
    run_id integer not null,  -- Number of the run, in order.
    analyzer varchar not null,  -- Name of the analyzer.
    title varchar not null,  -- Heading of its section in the report.
    description varchar not null,  -- What it does, in its own words.
    position integer not null,  -- Place of that section; lower comes first.
    status varchar not null,  -- ok, partial (see run_errors) or failed.
    error varchar,  -- Why the run failed.
    started_at timestamp not null,  -- When, in UTC.
    seconds double not null,  -- How long the analyzer took.
    as_of date,  -- The as-of date; if none was asked for, the latest of the models' own.
    model varchar,  -- Model asked for; empty for all.
    scope varchar,  -- Scope asked for; empty for all.
    subject varchar,  -- Subject asked for; empty for all.
    group_by varchar,  -- Attribute that the run was split by.
    options varchar not null,  -- Every option of the analyzer, as JSON.
    input_loads integer[] not null,  -- The loads in force.
    versions varchar not null  -- Versions of the software, as JSON.
);

create table run_errors (  -- Groups on which an analyzer raised an error. Their earlier results stay in `latest`.
    run_id integer not null,  -- The run; see runs.
    model varchar,  -- Product model.
    scope varchar,  -- unit, component or failure_code.
    subject varchar,  -- The component or failure code; `all` at unit scope.
    group_by varchar,  -- Attribute that the run was split by.
    group_value varchar,  -- This group's value of the attribute.
    error varchar not null  -- The error.
);

create table run_notes (  -- What each run assumed about the data, and what it warns of.
    run_id integer not null,  -- The run; see runs.
    model varchar,  -- Product model; empty if the note is about all.
    warning boolean not null,  -- True if the results may mislead.
    text varchar not null,  -- The note.
    place integer not null  -- Its order among the run's notes.
);

create table run_models (  -- Each model in figures, as each run saw it.
    run_id integer not null,  -- The run; see runs.
    model varchar not null,  -- Product model.
    as_of date,  -- Last day whose records were used; empty for life_data.
    units double not null,  -- Units observed, implied ones included.
    claims double not null,  -- Claims known by then, and not cancelled.
    failures double not null,  -- Failures in the life table, repeats included.
    cost double  -- Cost of the claims to the manufacturer.
);

create table settings (  -- Analyzers' sections of relwarehouse.toml, as they were last read.
    analyzer varchar not null,  -- Name of the analyzer.
    settings varchar not null  -- Its options and other settings, as JSON.
);

create table result_tables (  -- The owner of each table in the results schema.
    name varchar not null,  -- Name of the table.
    analyzer varchar not null,  -- The one analyzer that writes it.
    in_report boolean not null  -- Whether the HTML report prints its rows.
);

create table results.findings (  -- What analyzers found, in words.
    run_id integer not null,  -- The run; see runs.
    model varchar,  -- Product model.
    scope varchar,  -- unit, component or failure_code.
    subject varchar,  -- The component or failure code; `all` at unit scope.
    group_by varchar,  -- Attribute that the run was split by.
    group_value varchar,  -- This group's value of the attribute.
    as_of date,  -- Last day whose records were used; empty for life_data.
    topic varchar not null,  -- The question that it answers.
    rank double not null,  -- Weight within its analyzer and topic; higher comes first.
    warning boolean not null,  -- True if it says that a result cannot be trusted.
    headline boolean not null,  -- True if it answers its topic's question directly.
    text varchar not null  -- The finding.
);

create table results.figures (  -- Charts that analyzers drew.
    run_id integer not null,  -- The run; see runs.
    model varchar,  -- Product model.
    scope varchar,  -- unit, component or failure_code.
    subject varchar,  -- The component or failure code; `all` at unit scope.
    group_by varchar,  -- Attribute that the run was split by.
    group_value varchar,  -- This group's value of the attribute.
    as_of date,  -- Last day whose records were used; empty for life_data.
    rank double not null,  -- Weight within its analyzer; higher comes first.
    figure varchar not null  -- Title, axes and series, as JSON.
);
