-- One row per cell of a Nevada chart that has returns, and one for the survivors of each shipment, in the form of
-- life_data.
-- A return k months after shipment has an age in (k - 1, k], or exactly k if the chart was loaded with exact ages. A
-- return in the month of shipment has an age in (0, 1].
with chart_ends as (
    -- If a chart's months are dates, it is cut at the last month that had ended by the as-of date that was asked for.
    select
        model,
        least(
            max(return_period),
            case when max(ship_month) is not null
                then 12 * year(max(asked_as_of) + 1) + month(max(asked_as_of) + 1) - 2
            end
        ) as last_period
    from loaded_nevada cross join analysis
    group by model
),
chart_cells as (
    select
        model, ship_period, shipped, last_period, ages,
        return_period - ship_period as months,
        case when return_period <= last_period then returns else 0 end as returned
    from loaded_nevada
    join chart_ends using (model)
    where ship_period <= last_period
)
select
    model,
    case when ages = 'exact' then months else greatest(months - 1, 0) end as age,
    greatest(months, 1) as age_to,
    'failed' as status,
    returned as count
from chart_cells
where returned > 0
union all
select model, last_period - ship_period, null, 'survived', max(shipped) - sum(returned)
from chart_cells
group by model, ship_period, last_period
