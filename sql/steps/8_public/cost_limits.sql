-- One row per failure mode that has a covered claim of absurd cost, such as one with a misplaced decimal point. Such a
-- cost counts as paid, but prices no future claim. It is over 5 times the next largest, over 50 times the geometric mean
-- of the smaller costs, and one of very few. A mode with under 5 costs is judged among all its model's claims.
with mode_amounts as (
    select model, failure_code, component, abs(cost) as amount from claim_modes where is_covered and cost <> 0
),
mode_sizes as (
    select model, failure_code, component, count(*) >= 5 as stands_alone, max(amount) as largest,
        max(amount) > 10 * exp(avg(ln(amount))) as is_spread
    from mode_amounts
    group by model, failure_code, component
),
-- Sorting is slow, so it is kept to the few sets of claims in which an absurd cost is possible.
peer_amounts as (
    select model, failure_code as peer_code, component as peer_component, amount
    from mode_amounts
    semi join (select * from mode_sizes where stands_alone and is_spread) as spread_modes
        using (model, failure_code, component)
    union all
    select model, '', '', amount
    from mode_amounts
    semi join (select * from mode_sizes where not stands_alone) as small_modes using (model)
),
ranked_amounts as (
    select
        model, peer_code, peer_component, amount,
        row_number() over largest_first as place,
        lead(amount) over largest_first as next_amount,
        count(*) over (partition by model, peer_code, peer_component) as peers,
        sum(ln(amount)) over (partition by model, peer_code, peer_component) - sum(ln(amount)) over largest_first
            as smaller_logs
    from peer_amounts
    window largest_first as (partition by model, peer_code, peer_component order by amount desc)
),
peer_limits as (
    select model, peer_code, peer_component, min(next_amount) as largest_ordinary
    from ranked_amounts
    where 5 * place <= peers and place <= greatest(3, peers / 1000) and amount > 5 * next_amount
        and ln(amount) > ln(50) + smaller_logs / greatest(peers - place, 1)
    group by model, peer_code, peer_component
)
select
    mode_sizes.model,  -- Product model.
    failure_code,  -- Failure code; `unassigned` if there is none.
    component,  -- Component; `unassigned` if it is unknown or ambiguous.
    largest_ordinary  -- The largest cost that is believed. Any larger amount, plus or minus, is absurd.
from mode_sizes
join peer_limits
    on peer_limits.model = mode_sizes.model
    and peer_code = case when stands_alone then failure_code else '' end
    and peer_component = case when stands_alone then component else '' end
where largest > largest_ordinary
