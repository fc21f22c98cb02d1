-- One row, or none before the first close: the movement from the latest close up to the summary's date to the current
-- reserve. `docs/close.md` has the method. All but the opening are empty without a current reserve in the same currency.
with last_close as (
    select closed.as_of as since, closed.reserve as opening, closed.currency, basis.as_of
    from booked.closes as closed cross join summary_basis as basis
    where closed.as_of <= basis.as_of
    qualify closed.as_of = max(closed.as_of) over ()
),
current_reserve as (
    select run_id, cast(cost as decimal(28, 2)) as closing
    from current_estimates cross join summary_basis as basis
    where figure = 'reserve' and level = 'company' and cost is not null
        and basis.currency is not distinct from (select currency from last_close)
),
present_basis as (from summary._reserve_basis() semi join current_reserve using (run_id)),
present_curves as (from summary._reserve_curves() semi join current_reserve using (run_id)),
present_covers as (
    from summary._reserve_covers() semi join current_reserve using (run_id) where start_month is not null
),
past_basis as (from booked.reserve_basis where as_of = (select since from last_close)),
past_shares as (
    select model, cover, start_month, months, units / sum(units) over (partition by model, cover, start_month) as share
    from booked.reserve_covers
    where as_of = (select since from last_close)
),
-- Today's units, counted once with today's lengths of cover, and once negatively with the lengths that were booked for
-- their month of sale, or else for the units that were yet to be sold.
cover_changes as (
    select model, component, failure_code, start_month, months, present_covers.units
    from present_basis
    semi join past_basis using (model, component, failure_code)
    join present_covers using (model, cover)
    union all
    select past_basis.model, component, failure_code, cohort.start_month, past_shares.months, -cohort.units * share
    from past_basis
    join present_basis using (model, component, failure_code)
    join (select model, cover, start_month, sum(units) as units from present_covers group by all) as cohort
        on cohort.model = past_basis.model and cohort.cover = present_basis.cover
    left join (select distinct model, cover, start_month from past_shares) as seen
        on seen.model = past_basis.model and seen.cover = past_basis.cover and seen.start_month = cohort.start_month
    join past_shares
        on past_shares.model = past_basis.model and past_shares.cover = past_basis.cover
        and past_shares.start_month is not distinct from seen.start_month
),
-- Only the months of cover that lay ahead at the close count.
cover_claims as (
    select model, component, failure_code, sum(units * claims) as claims_from_cover
    from (
        select * replace (greatest(months, date_diff('month', start_month, since)) as months)
        from cover_changes cross join last_close
    )
    join (select model, component, failure_code, max(months) as longest from present_curves group by all)
        using (model, component, failure_code)
    join (select model, component, failure_code, months as curve_months, claims from present_curves)
        using (model, component, failure_code)
    where curve_months = least(months, longest)
    group by all
),
subject_movements as (
    select
        (past.cost + greatest(present.units - past.units, 0) * past.new_unit_cost)
            / nullif(past.claims + greatest(present.units - past.units, 0) * past.new_unit_claims, 0) as booked_price,
        present.cost + present.received_cost - past.received_cost
            - (present.claims + present.received_claims - past.received_claims) * booked_price as cost_per_claim,
        claims_from_cover * coalesce(booked_price, present.cost / nullif(present.claims, 0)) as cover
    from present_basis as present
    left join past_basis as past using (model, component, failure_code)
    left join cover_claims using (model, component, failure_code)
),
-- A model that had no reserve at the close accrues for all its units at today's cost.
model_accruals as (
    select coalesce((present.units - past.units) * past.unit_cost, present.units * present.unit_cost) as accrual
    from (select model, max(units) as units, sum(new_unit_cost) as unit_cost from present_basis group by model) as present
    left join (select model, max(units) as units, sum(new_unit_cost) as unit_cost from past_basis group by model) as past
        using (model)
),
company_movement as (
    select
        cast(coalesce((select sum(accrual) from model_accruals), 0) as decimal(28, 2)) as new_sales,
        -- A claim that has moved to another component, or out of cover, since the close is paid only once.
        cast(
            coalesce((select sum(received_cost) from past_basis), 0)
                - coalesce((select sum(received_cost) from present_basis), 0)
            as decimal(28, 2)
        ) as claims_paid,
        cast(coalesce(sum(cost_per_claim), 0) as decimal(28, 2)) as cost_per_claim,
        cast(coalesce(sum(cover), 0) as decimal(28, 2)) as cover
    from subject_movements
)
select
    since, as_of, currency, opening, new_sales, claims_paid,
    cast(closing - opening - new_sales - claims_paid - cost_per_claim - cover as decimal(28, 2)) as claim_rate,
    cost_per_claim, cover, closing
from last_close
left join (from current_reserve cross join company_movement) on true
