"""Production months that claim more than those before them did at the same age."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np

from relwarehouse.plugin import Axis, Context, Figure, Finding, Group, Option, Result, Series, analyzer, number
from relwarehouse_plugins._warranty.fleet import UNKNOWN, Fleet
from relwarehouse_plugins._warranty.inputs import Wanted, is_counted, read_fleets, wanted_fleets
from relwarehouse_plugins._warranty.intervals import claim_costs
from relwarehouse_plugins.early_warning.affected_units import Suspects, find_suspects
from relwarehouse_plugins.early_warning.monitor import Signal, find_signals, watched

_MOST_DESCRIBED = 20


class Alert(NamedTuple):
    """One row per production month and mode that was flagged at some look, and still runs high."""

    rank: Annotated[int, "Place among the run's alerts, by excess cost, else by excess failures."]
    production_month: Annotated[date, "First day of the month in which the units were built."]
    observed: Annotated[float, "Their first failures of this mode, in the months in service that were tested."]
    expected: Annotated[float, "The same at the rates of the earlier production months."]
    excess_cost: Annotated[float | None, "The difference so far, at the mode's mean cost."]
    first_seen: Annotated[date, "The first look at which it could have been flagged."]
    from_month: Annotated[int, "First month in service that was tested."]
    to_month: Annotated[int, "Last month in service that was tested."]
    p_value: Annotated[float, "Chance of so many failures in a sound lot, for this one test alone."]
    lots: Annotated[str | None, "Lots built in that month. This and the next three are given for the first 20 alerts."]
    serial_from: Annotated[str | None, "Lowest serial built in that month."]
    serial_to: Annotated[str | None, "Highest serial built in that month."]
    stands_out: Annotated[str | None, "An attribute of the units that goes with the failures or with the month."]


@analyzer(tables={"alerts": Alert}, title="Early warning", position=40, parallel=True)
def early_warning(
    wanted: Wanted,
    context: Context,
    *,
    false_alarms: Annotated[
        float, Option("Chance of any false alarm in a year of monthly looks, in the whole warehouse.", above=0, below=1)
    ] = 0.05,
) -> Iterator[Result]:
    """Flag the production months whose failures of some code run above those of earlier months at the same age."""
    # Every model shares the budget, selected or not, so that selecting one does not change its alerts.
    known = sorted(own.day(day) for own in read_fleets(context).values() if _has_lots(own) for _, day in watched(own))
    found: list[tuple[Fleet, Signal]] = []
    quiet = []
    for fleet, scopes in wanted_fleets(wanted, context):
        label = fleet.group.label
        if not _has_lots(fleet):
            text = f"{label}: no early warning, as it needs units in service from two production months or more."
            yield Result(group=fleet.group, findings=[Finding(text, "trust")])
        elif fleet.finest_scope not in scopes:
            text = f"{label}: early warning watches the scope {fleet.finest_scope}, which was not selected."
            yield Result(group=replace(fleet.group, scope=min(scopes)), findings=[Finding(text, "trust", warning=True)])
        elif signals := find_signals(fleet, false_alarms, known):
            found += [(fleet, signal) for signal in signals]
            if is_counted(context, fleet):
                text = f"{label}: its alerts name no lots, serials or attributes, as only counts came from Spark."
                yield Result(group=fleet.group, findings=[Finding(text, "trust")])
        else:
            quiet.append(fleet.group)
    for group in quiet:
        text = f"{group.label}: no production month stands out."
        yield Result(group=group, findings=[] if found else [Finding(text, "alerts")])
    found.sort(key=lambda pair: (-np.nan_to_num(_excess_cost(*pair)), pair[1].expected - pair[1].observed))
    for rank, (fleet, signal) in enumerate(found, 1):
        month = fleet.day(int(fleet.first_day(np.array(signal.lot))))
        suspects = find_suspects(context, fleet, signal.subject, month) if rank <= _MOST_DESCRIBED else Suspects()
        alert = Alert(
            rank, month, signal.observed, signal.expected, _excess_cost(fleet, signal), fleet.day(signal.first_seen),
            *signal.ages, signal.p_value, *suspects,
        )  # fmt: skip
        group = replace(fleet.group, scope=signal.subject.scope, subject=signal.subject.name)
        yield Result(
            group=group,
            tables={"alerts": [alert]},
            findings=[Finding(_sentence(group, alert, fleet.has_costs), "alerts", -rank)],
            figures=[_figure(group, alert, signal)],
        )


def _has_lots(fleet: Fleet) -> bool:
    return len(np.unique(fleet.cover.lot[fleet.cover.lot != UNKNOWN])) > 1


def _excess_cost(fleet: Fleet, signal: Signal) -> float:
    claims = fleet.modes.claims * (signal.subject.weights > 0)
    return (signal.observed - signal.expected) * float(np.average(claim_costs(fleet.modes)[0], weights=claims))


def _sentence(group: Group, alert: Alert, has_costs: bool) -> str:
    late = f" from month {alert.from_month} in service" if alert.from_month > 1 else ""
    cost = f", an excess cost of {number(alert.excess_cost or 0)} so far" if has_costs else ""
    serials = f" (serials {alert.serial_from} to {alert.serial_to})" if alert.serial_from else ""
    return (
        f"{group.label}: units built in {alert.production_month:%Y-%m}{serials} had {alert.observed:,.0f} failures{late} "
        f"where {number(alert.expected, 2)} were expected{cost}. It could first be seen on {alert.first_seen}."
        + (f" Note that {alert.stands_out}." if alert.stands_out else "")
    )


def _figure(group: Group, alert: Alert, signal: Signal) -> Figure:
    observed, expected = (np.cumsum(values) for values in signal.by_month)
    months = np.arange(1, len(observed) + 1)
    return Figure(
        f"{group.label}: units built in {alert.production_month:%Y-%m}",
        Axis("Months in service"),
        Axis("Failures so far"),
        [Series("Observed", months, observed), Series("Expected from earlier months", months, expected, "dashed")],
        rank=-alert.rank,
    )
