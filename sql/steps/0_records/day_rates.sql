-- One row per foreign currency and day that an amount needs, if a rate was valid then (rule 11).
-- `base_rate` is the reporting currency's own rate. It is 1, unless the rates are stated against a third currency.
with rate_periods as (
    select
        upper(currency) as currency,
        cast(rate as decimal(17, 10)) as rate,
        coalesce(date, date '1899-01-01') as valid_from,
        coalesce(lead(date) over (partition by upper(currency) order by date nulls first), date '9999-12-31')
            as valid_until
    from loaded_exchange_rates
),
base_periods as (
    select rate_periods.* from rate_periods join reporting_currency using (currency)
),
base_quotes as (
    select count(*) filter (where rate <> 1) > 0 as is_quoted from base_periods
),
needed_days as (
    select distinct amount.currency, rate_day
    from foreign_amounts as amount
    join reporting_currency as reporting on reporting.currency is not null
)
select needed.currency, rate_day, own.rate, cast(coalesce(base.rate, 1) as decimal(17, 10)) as base_rate
from needed_days as needed
join rate_periods as own on own.currency = needed.currency and rate_day >= own.valid_from and rate_day < own.valid_until
left join base_periods as base on rate_day >= base.valid_from and rate_day < base.valid_until
cross join base_quotes
where base.rate is not null or not is_quoted
