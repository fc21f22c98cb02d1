"""Flags production months, batches and new modes that fail more than the usual variation of lots explains."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated

from relwarehouse.plugin import Context, Option, Result, analyzer
from relwarehouse_plugins._warranty.doubts import money_status
from relwarehouse_plugins._warranty.findings import base_cover_note
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.inputs import (
    FleetKey,
    Selected,
    fleet_key,
    read_fleets,
    selected_keys,
    selected_scopes,
    was_counted_on_spark,
)
from relwarehouse_plugins._warranty.modelled_fleets import modelled_fleets
from relwarehouse_plugins.early_warning import figures, findings
from relwarehouse_plugins.early_warning.attribute_watch import AttributeSignal, find_attribute_signals, without_echoes
from relwarehouse_plugins.early_warning.inputs import column_in_claims, read_attribute_cells, read_failed_units
from relwarehouse_plugins.early_warning.monitor import Signal, can_be_monitored, find_signals, monitoring_starts
from relwarehouse_plugins.early_warning.new_modes import find_new_modes, watched_for_novelty
from relwarehouse_plugins.early_warning.ranking import ranked_alerts
from relwarehouse_plugins.early_warning.tables import Alert, AttributeAlert, NewMode

_SIDE_SHARE = 0.1  # of the false-alarm budget, for the attributes and again for new modes


@analyzer(
    tables={"alerts": Alert, "attribute_alerts": AttributeAlert, "new_modes": NewMode},
    title="Early warning",
    position=40,
    parallel=True,
)
def early_warning(
    selected: Selected,
    context: Context,
    *,
    false_alarms: Annotated[
        float,
        Option("Chance of any false alarm in the whole warehouse over a year of monthly checks.", above=0, below=1),
    ] = 0.05,
) -> Iterator[Result]:
    """Flag the production months and supplier batches that fail more than lots usually vary, and any new failure mode."""
    # All models share the false-alarm budget, selected or not, so that selecting one model does not change its alerts.
    all_fleets, modelled = read_fleets(context, base_cover=True), modelled_fleets(context)
    keys, scopes, starts = selected_keys(selected), selected_scopes(selected), monitoring_starts(all_fleets.values())
    flagged: list[tuple[Fleet, Signal]] = []
    monitored = []
    for key, fleet in all_fleets.items():
        if key not in keys:
            continue
        if not can_be_monitored(fleet):
            yield Result(group=fleet.group, findings=[findings.too_few_months(fleet)])
        elif fleet.finest_scope not in scopes:
            yield Result(group=replace(fleet.group, scope=min(scopes)), findings=[findings.scope_not_selected(fleet)])
        else:
            signals = find_signals(fleet, (1 - 2 * _SIDE_SHARE) * false_alarms, starts, modelled=modelled[key])
            flagged += [(fleet, signal) for signal in signals]
            monitored.append(fleet)
            notes = base_cover_note(fleet, "early warning keeps")
            if signals and was_counted_on_spark(context, fleet):
                notes.append(findings.units_not_named(fleet))
            if notes:
                yield Result(group=fleet.group, findings=notes)

    budget = _SIDE_SHARE * false_alarms / 12  # for one monthly check
    others = [
        *_attribute_results(context, modelled, keys, budget),
        *_new_mode_results(all_fleets, modelled, keys, budget),
    ]
    others = [result for result in others if result.group and result.group.scope in scopes]
    for fleet in monitored:
        if not any(fleet is each for each, _ in flagged):
            yield Result(group=fleet.group, findings=[] if flagged or others else [findings.no_alerts(fleet)])
    yield from _month_results(context, flagged, modelled)
    yield from others


def _month_results(
    context: Context, flagged: Sequence[tuple[Fleet, Signal]], modelled: Mapping[FleetKey, Fleet]
) -> Iterator[Result]:
    for fleet, signal, alert in ranked_alerts(context, flagged, modelled):
        group = replace(fleet.group, scope=signal.subject.scope, subject=signal.subject.name)
        yield Result(
            group=group,
            tables={"alerts": [alert]},
            findings=[findings.of_alert(group, alert, fleet)],
            figures=[figures.observed_and_expected(group, alert, signal)],
            status=money_status(fleet),
        )


def _attribute_results(
    context: Context, fleets: Mapping[FleetKey, Fleet], keys: set[FleetKey], budget: float
) -> Iterator[Result]:
    def failed_units(signal: AttributeSignal) -> set[tuple[str, str]]:
        return read_failed_units(
            context, signal.fleets, signal.row.attribute, signal.row.value, signal.scope, signal.subject
        )

    signals = find_attribute_signals(fleets, *read_attribute_cells(context, fleets.values()), budget)
    for scope, subject, affected, row in without_echoes(signals, failed_units):
        if any(fleet_key(fleet.group) in keys for fleet in affected):
            model = affected[0].group.model if len(affected) == 1 else "all"
            group = replace(affected[0].group, model=model, scope=scope, subject=subject)
            status = max((money_status(fleet) for fleet in affected), key=len)  # any doubt is longer than "ok"
            finding = findings.of_attribute(group, row, affected, column_in_claims(context, row.attribute))
            figure = figures.value_and_others(findings.pooled_label(group, affected), row)
            yield Result(
                group=group, tables={"attribute_alerts": [row]}, findings=[finding], figures=[figure], status=status
            )


def _new_mode_results(
    fleets: Mapping[FleetKey, Fleet], modelled: Mapping[FleetKey, Fleet], keys: set[FleetKey], budget: float
) -> Iterator[Result]:
    level = budget / max(sum(len(watched_for_novelty(fleet)) for fleet in fleets.values()), 1)
    for key, fleet in fleets.items():
        for subject, row in find_new_modes(fleet, modelled[key], level) if key in keys else []:
            group = replace(fleet.group, scope=subject.scope, subject=subject.name)
            yield Result(
                group=group,
                tables={"new_modes": [row]},
                findings=[findings.of_new_mode(group, row, fleet)],
                figures=[figures.failures_by_production_month(group, fleet, subject, row)],
                status=money_status(fleet),
            )
