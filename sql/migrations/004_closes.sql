-- The month-end close. These tables keep copies of results, because runs can be pruned and a close is for good.

create schema if not exists booked;

create table booked.closes (  -- One row per close, as `relwarehouse close` booked it. Read it as summary.closes.
    as_of date not null,  -- The date that was closed.
    currency varchar,  -- The reporting currency.
    units bigint,  -- Units built by that day.
    claims double,  -- Claims that were approved or pending.
    paid decimal(28, 4),  -- Cost of the approved claims.
    pending decimal(28, 4),  -- Cost of the claims that awaited a decision.
    forecast_claims double,  -- Warranty claims expected in the next 12 months.
    forecast_claims_lower double,  -- Lower prediction bound on forecast_claims.
    forecast_claims_upper double,  -- Upper prediction bound on forecast_claims.
    forecast_cost double,  -- Their expected cost.
    forecast_cost_lower double,  -- Lower prediction bound on forecast_cost.
    forecast_cost_upper double,  -- Upper prediction bound on forecast_cost.
    reserve decimal(28, 2) not null,  -- The booked reserve.
    reserve_lower double,  -- Lower prediction bound on the reserve.
    reserve_upper double,  -- Upper prediction bound on the reserve.
    status varchar,  -- ok, or why a figure could not be trusted.
    prices varchar,  -- future or today: the prices at which the reserve is stated.
    opening decimal(28, 2),  -- The reserve of the close before.
    new_sales decimal(28, 2),  -- This column and the next four are the bridge from the close before.
    claims_paid decimal(28, 2),  -- See summary.bridge.
    claim_rate decimal(28, 2),  -- See summary.bridge.
    cost_per_claim decimal(28, 2),  -- See summary.bridge.
    cover decimal(28, 2),  -- See summary.bridge.
    closed_at timestamp not null  -- When the close was booked, in UTC.
);

create table booked.reserve_basis (  -- The rows of the result table reserve_basis behind each close.
    as_of date not null,  -- The date that was closed.
    model varchar not null,  -- Product model.
    component varchar not null,  -- Component; `unassigned` if it is unknown.
    failure_code varchar not null,  -- Failure code, if the component is unknown; else `all`.
    cover bigint not null,  -- Number of its cover in booked.reserve_covers.
    units double,  -- The model's units that were reserved for.
    claims double,  -- Claims that the reserve was for.
    cost double,  -- Their expected cost.
    new_unit_claims double,  -- Expected claims of one new unit's whole cover.
    new_unit_cost double,  -- Their expected cost.
    received_claims double,  -- Warranty claims that had been received.
    received_cost double  -- Their cost, paid or pending.
);

create table booked.reserve_covers (  -- The rows of the result table reserve_covers behind each close.
    as_of date not null,  -- The date that was closed.
    model varchar not null,  -- Product model.
    cover bigint not null,  -- Number of the cover.
    start_month date,  -- Month in which the units' cover began; empty for the units yet to be sold.
    months bigint not null,  -- Length of their cover.
    units double not null  -- Units; for those yet to be sold, their share.
);
