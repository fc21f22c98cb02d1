"""Repairable systems: is the machine getting better or worse?"""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from relwarehouse.plugin import Confidence, Finding, Option, Result, analyzer, counted, importance
from relwarehouse_plugins._common.ages import rounded_down
from relwarehouse_plugins.nhpp import findings as telling
from relwarehouse_plugins.nhpp import tables
from relwarehouse_plugins.nhpp.fit_and_test import Assessment, Assessor
from relwarehouse_plugins.nhpp.inputs import Events, Fleet, read_fleet
from relwarehouse_plugins.nhpp.mcf import Curve, mean_cumulative
from relwarehouse_plugins.nhpp.processes import rival_processes


@analyzer(
    scopes=["unit"],
    tables={
        "nhpp_fits": tables.ProcessFit,
        "nhpp_equivalent": tables.EquivalentFit,
        "nhpp_tests": tables.ProcessTest,
        "nhpp_processes": tables.RivalProcess,
        "mcf": tables.MeanCumulative,
    },
    title="Repairable systems",
    position=410,
    report_tables=["nhpp_fits", "nhpp_equivalent", "nhpp_tests", "nhpp_processes"],
    parallel=True,
)
def nhpp(
    events: Events,
    *,
    method: Annotated[Literal["mle", "unbiased"], Option("How to estimate beta.")] = "mle",
    horizon: Annotated[
        float | None, Option("Length of the mission ahead. Default: about a tenth of the oldest age.", above=0)
    ] = None,
    age: Annotated[
        float | None, Option("Age at which the mission starts. Default: where each system's watch ended.", min=0)
    ] = None,
    grouped: Annotated[bool, Option("Each row of events counts the failures since the system's previous row.")] = False,
    time_terminated: Annotated[bool, Option("Each end was set beforehand, even if it falls on a failure.")] = False,
    most_systems: Annotated[int, Option("Fit alone only this many systems, those with most failures.", min=0)] = 100,
    confidence: Confidence = 0.95,
) -> Result:
    """Test repairable systems for a trend, fit the power law, and give mean cumulative failures and cost."""
    group, fleet = events.group, read_fleet(events, grouped=grouped, time_terminated=time_terminated)
    histories = fleet.histories
    assessor = Assessor(method, confidence, horizon or rounded_down(histories.end.max() / 10, digits=1), age)
    whole = assessor.assess(histories, None)
    if not histories.failures:
        return Result(tables={"nhpp_fits": [whole.row]}, findings=telling.of_events(group, whole, []))
    machines = _machines(fleet, assessor, most_systems)
    is_fleet = fleet.names is not None and histories.systems.sum() > 1
    equivalent = [replace(assessor, age=None).assess(histories.equivalent(), "(equivalent)")] if is_fleet else []
    rivals = rival_processes(histories)
    counts = mean_cumulative(histories, histories.count, confidence)
    has_cost = ~np.isnan(fleet.cost)
    costs = mean_cumulative(histories, np.nan_to_num(fleet.cost), confidence) if has_cost.any() else None

    rank = importance(group, histories.failures) + (fleet.names is not None)
    figures = [telling.count_figure(group, whole, counts, histories, rank)]
    figures += [telling.cost_figure(group, costs, histories, rank - 1)] if costs else []
    if fleet.names is None:
        findings = telling.of_claims(group, whole, counts)
    else:
        findings = telling.of_events(group, whole, machines if is_fleet else [])
        findings += _omissions(group.label, fleet)
        figures.append(telling.duane_figure(group, histories, (equivalent or [whole])[0].fit, rank - 0.5))
    best = min(rivals, key=lambda process: process.aic)
    start = histories.entry.min()
    curve = _mcf_columns(counts, costs)
    status = f"counted from age {start:g}, as no system was watched earlier" if start else "ok"
    curve["status"] = [status] * len(counts.age)
    return Result(
        tables={
            "nhpp_fits": [own.row for own in (whole, *machines)],
            "nhpp_equivalent": [own.row._replace(system=None) for own in equivalent],
            "nhpp_tests": [test for own in (whole, *equivalent, *machines) for test in own.tests.values()],
            "nhpp_processes": [tables.RivalProcess(*process, process.aic, process is best) for process in rivals],
            "mcf": curve,
        },
        findings=findings,
        figures=figures,
    )


def _machines(fleet: Fleet, assessor: Assessor, most: int) -> list[Assessment]:
    """Each named system that has failed, on its own."""
    if fleet.names is None:
        return []
    own = fleet.histories
    failures = np.bincount(own.system, own.count)
    busiest = np.argsort(-failures, kind="stable")[: min(most, np.count_nonzero(failures))]
    rows = {fleet.names[rows[0]]: rows for rows in (np.flatnonzero(own.system == system) for system in busiest)}
    return [assessor.assess(own.alone(rows[name]), name) for name in sorted(rows, key=lambda name: (len(name), name))]


def _mcf_columns(counts: Curve, costs: Curve | None) -> dict[str, Any]:
    columns = {"age": counts.age, "at_risk": counts.at_risk, "failures": counts.added, "mcf": counts.mean}
    columns |= {"lower": counts.lower, "upper": counts.upper, "std_error": counts.std_error}
    names = {"mean_cost": "mean", "cost_lower": "lower", "cost_upper": "upper", "cost_std_error": "std_error"}
    unknown = np.full(len(counts.age), np.nan)
    return columns | {column: getattr(costs, name) if costs else unknown for column, name in names.items()}


def _omissions(label: str, fleet: Fleet) -> list[Finding]:
    texts = []
    if fleet.unwatched:
        texts.append(f"systems watched for no time are left out, with {counted(fleet.unwatched, 'failure')}")
    if 0 < (uncosted := fleet.histories.count[np.isnan(fleet.cost)].sum()) < fleet.histories.failures:
        texts.append(f"no cost is known for {counted(uncosted, 'failure')}, so the mean cumulative cost is too low")
    return [Finding(f"{label}: {text}.", "trust", warning=True) for text in texts]
