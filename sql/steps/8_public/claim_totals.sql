-- One row per model, component and month of failure: its claims, and what is paid and pending (rules 8 and 11). A claim
-- that names several components is shared among them, so every column adds up.
with component_lines as (
    select claim_key, subject, cost from claim_subjects where scope = 'component'
),
spread_claims as (
    select claim_key, count(*) as subject_count, sum(cost) as named_cost
    from component_lines
    group by claim_key
    having count(*) > 1
),
claim_parts as (
    select
        claim_key, model, subject, failure_date, status, lacks_rate,
        cast(1 / coalesce(subject_count, 1) as decimal(18, 14)) as claim_share,
        cast(
            case
                when subject_count is null then own_costs.cost
                else cast(cost_share(component_lines.cost, own_costs.cost, named_cost, subject_count) as decimal(28, 8))
            end as decimal(28, 8)
        ) as cost
    from own_costs
    left join component_lines using (claim_key)
    left join spread_claims using (claim_key)
    union all
    select claim_key, model, null, failure_date, status, false, 0, null
    from known_claims
    where status = 'rejected' and not cancelled and is_received
)
select
    coalesce(model, '(unknown)') as model,  -- Product model; (unknown) if it cannot be found.
    coalesce(subject, 'unassigned') as component,  -- Component; `unassigned` if it is unknown, and for rejected claims.
    cast(date_trunc('month', failure_date) as date) as failure_month,  -- First day of the month of failure.
    cast(sum(claim_share) as double) as claims,  -- Claims of every type that are approved or pending.
    count(*) filter (where status = 'rejected') as rejected,  -- Rejected claims, which count for nothing else.
    cast(coalesce(sum(claim_share) filter (where cost is not null or lacks_rate), 0) as double)
        as costed,  -- How many of the claims state a cost.
    cast(case when not bool_or(lacks_rate and status = 'approved')
        then coalesce(sum(cost) filter (where status = 'approved'), 0)
    end as decimal(28, 8)) as paid,  -- Cost of the approved claims; empty if an exchange rate is missing.
    cast(case when not bool_or(lacks_rate and status = 'pending')
        then coalesce(sum(cost) filter (where status = 'pending'), 0)
    end as decimal(28, 8)) as pending,  -- Cost of the pending claims; empty if an exchange rate is missing.
    claim_groups.group_value  -- Value of the attribute that was grouped by.
from claim_parts
left join claim_groups using (claim_key)
group by all
