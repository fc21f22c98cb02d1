"""How long repairs take, and how much of the time units work."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import (
    Axis,
    Confidence,
    Figure,
    Finding,
    Query,
    Records,
    Result,
    Series,
    analyzer,
    counted,
    importance,
    number,
    percent,
)
from relwarehouse.stats import normal_multiplier
from relwarehouse_plugins._common.figures import thinned
from relwarehouse_plugins._common.numbers import Floats

_FEWEST_REPAIRS = 3

# Failures counted by their days to repair and days down, which are empty where no repair has ended.
Outages = Annotated[
    Records,
    Query(
        """
        with spans as (
            select
                model, scope, subject, group_value, as_of, min(repair_start) as began, max(repair_end) as ended,
                -- A failure that is known to the month lies in its middle, unless the repair says that it was earlier.
                greatest(failure_date, least(
                    failure_date + cast(failure_date_to - failure_date + 1 as integer) // 2, began, ended
                )) as failed
            from subject_claims
            where used and scope <> 'failure_code'
                and model in (select model from subject_claims where used and repair_end >= failure_date)
            group by model, scope, subject, group_value, as_of, unit_key, failure_date, failure_date_to
        ),
        outages as (
            select
                model, scope, subject, group_value, as_of, count(*) as failures,
                case when ended >= failed then ended - greatest(began, failed) end as repair_days,
                case when ended >= failed then ended - failed end as down_days
            from spans
            group by all
        ),
        fleets as (
            select model, group_value, age_unit, days_per_unit, watched_days,
                sum(failures * down_days) / sum(failures) filter (where down_days is not null) * sum(failures) as lost_days
            from outages
            join (select model, age_unit, days_per_unit from model_rules where repairable) using (model)
            join (
                select model as own_model, watched.group_value as own_group,
                    sum(units * round((end_age - entry_age) * days_per_unit)) as watched_days
                from watched_ages as watched join model_rules using (model)
                where source = 'population'
                group by all
            ) on own_model = model and own_group is not distinct from group_value
            where scope = 'unit'
            group by all
        )
        select
            outages.model, scope, subject, outages.group_value, as_of, age_unit, failures,
            repair_days / days_per_unit as repair_time, down_days / days_per_unit as down_time,
            (watched_days - coalesce(lost_days, 0)) / days_per_unit as up_time
        from outages
        join fleets on fleets.model = outages.model and fleets.group_value is not distinct from outages.group_value
        order by repair_time, down_time
        """,
        needs="repairs with an end_date, for the claims of a repairable model",
    ),
]


class Availability(NamedTuple):
    """Repair times and availability. A component's figures count only its own failures."""

    failures: Annotated[float, "Failures, repeats included."]
    repairs: Annotated[float, "Those whose repair has ended; the others are taken to be like them."]
    mtbf: Annotated[float | None, "Time that units worked, over failures."]
    mtbf_lower: Annotated[float | None, "Lower bound on the MTBF."]
    mtbf_upper: Annotated[float | None, "Upper bound on the MTBF."]
    mttr: Annotated[float | None, "Mean time from the start of a repair to its end."] = None
    mttr_lower: Annotated[float | None, "Lower bound on the MTTR."] = None
    mttr_upper: Annotated[float | None, "Upper bound on the MTTR."] = None
    repair_median: Annotated[float | None, "Time within which half of the repairs end."] = None
    repair_p90: Annotated[float | None, "Time within which 90% of them end."] = None
    mean_down_time: Annotated[float | None, "Mean time from a failure to the end of its repair, waiting included."] = (
        None
    )
    availability: Annotated[float | None, "MTBF / (MTBF + mean down time)."] = None
    availability_lower: Annotated[float | None, "Lower bound on the availability."] = None
    availability_upper: Annotated[float | None, "Upper bound on the availability."] = None
    inherent_availability: Annotated[float | None, "MTBF / (MTBF + MTTR): as if no repair had to wait."] = None


@analyzer(scopes=["unit", "component"], tables={"availability": Availability}, position=420, parallel=True)
def availability(outages: Outages, *, confidence: Confidence = 0.95) -> Result:
    """Give time to repair, MTTR, MTBF and availability, from the dates of repairs."""
    group, timed = outages.group, ~np.isnan(outages["down_time"])
    counts, repair_times = outages["failures"][timed], outages["repair_time"][timed]
    failures, repairs, up_time = float(outages["failures"].sum()), float(counts.sum()), float(outages["up_time"][0])
    if up_time <= 0:
        return Result(status="no estimate: repairs took longer than the units were watched")
    multiplier = normal_multiplier(confidence)
    row = Availability(failures, repairs, *_bounded(up_time / failures, 1 / failures, multiplier))
    if not repairs:
        return Result(tables={"availability": [row]}, status="no estimate: no repair has ended")
    mttr, mttr_lower, mttr_upper = _bounded(*_mean(repair_times, counts), multiplier)
    down_time, variance = _mean(outages["down_time"][timed], counts)
    lost, least, most = _bounded(down_time * failures / up_time, variance + 1 / failures, multiplier)
    ended = np.cumsum(counts) / repairs
    median, p90 = repair_times[np.searchsorted(ended, [0.5 - 1e-12, 0.9 - 1e-12])]
    row = row._replace(
        mttr=mttr,
        mttr_lower=mttr_lower,
        mttr_upper=mttr_upper,
        repair_median=median,
        repair_p90=p90,
        mean_down_time=down_time,
        availability=1 / (1 + lost),
        availability_lower=1 / (1 + most),
        availability_upper=1 / (1 + least),
        inherent_availability=1 / (1 + mttr * failures / up_time),
    )
    status = "ok"
    if repairs < _FEWEST_REPAIRS:
        status = f"too few repairs: {repairs:g}, where {_FEWEST_REPAIRS} is the least to rely on"
    elif repairs < failures / 2:
        status = f"only {repairs:,.0f} of {failures:,.0f} failures have a repair that has ended"
    if group.scope != "unit":
        return Result(tables={"availability": [row]}, status=status)
    rank, unit = importance(group, failures), group.age_unit
    waiting = f", or {number(down_time, 2)} with the wait" if down_time > 1.05 * mttr else ""
    text = (
        f"available {percent(1 / (1 + lost), 3)} of the time: MTBF {number(up_time / failures)} {unit}, "
        f"MTTR {number(mttr, 2)} {unit}{waiting}."
    )
    doubt = Finding(f"{group.label}: availability: {status}.", "trust", rank, warning=True)
    last = np.flatnonzero(np.diff(repair_times, append=np.inf))
    shown = last[thinned(repair_times[last], ended[last])]
    figure = Figure(
        f"{group.label}: time to repair",
        Axis(f"Time to repair ({unit})"),
        Axis("Repairs ended", "percent"),
        [Series("Repairs", [0, *repair_times[shown]], [0, *ended[shown]], "steps")],
        caption=f"{counted(repairs, 'repair')}; one that ends on the day it starts counts as 0.",
        rank=rank,
    )
    findings = [Finding(f"{group.label}: {text}", "reliability", rank)]
    findings += [] if status == "ok" else [doubt]
    return Result(tables={"availability": [row]}, findings=findings, figures=[figure], status=status)


def _mean(values: Floats, counts: Floats) -> tuple[float, float]:
    """The mean, and the variance of its logarithm."""
    total = counts.sum()
    mean = float(counts @ values / total)
    return mean, float(counts @ (values / mean - 1) ** 2 / (total - 1) / total) if mean and total > 1 else math.nan


def _bounded(value: float, log_variance: float, multiplier: float) -> tuple[float, float, float]:
    stretch = math.exp(multiplier * math.sqrt(log_variance))
    return value, value / stretch, value * stretch
