"""Flags production months whose units fail more often than earlier units did at the same age."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from relwarehouse.plugin import Context, Option, Result, analyzer
from relwarehouse_plugins._warranty.findings import base_cover_note, money_status
from relwarehouse_plugins._warranty.fleet import Fleet
from relwarehouse_plugins._warranty.inputs import (
    Selected,
    read_fleets,
    selected_fleets,
    selected_scopes,
    was_counted_on_spark,
)
from relwarehouse_plugins.early_warning import figures, findings
from relwarehouse_plugins.early_warning.monitor import Signal, can_be_monitored, find_signals, monitoring_starts
from relwarehouse_plugins.early_warning.ranking import ranked_alerts
from relwarehouse_plugins.early_warning.tables import Alert


@analyzer(tables={"alerts": Alert}, title="Early warning", position=40, parallel=True)
def early_warning(
    selected: Selected,
    context: Context,
    *,
    false_alarms: Annotated[
        float,
        Option("Chance of any false alarm in the whole warehouse over a year of monthly checks.", above=0, below=1),
    ] = 0.05,
) -> Iterator[Result]:
    """Flag the production months that have more failures of some code than earlier months had at the same age."""
    # All models share the false-alarm budget, selected or not, so that selecting one model does not change its alerts.
    starts = monitoring_starts(read_fleets(context, base_cover=True).values())
    scopes = selected_scopes(selected)
    flagged: list[tuple[Fleet, Signal]] = []
    quiet_fleets = []
    for fleet in selected_fleets(selected, context, base_cover=True):
        if not can_be_monitored(fleet):
            yield Result(group=fleet.group, findings=[findings.too_few_months(fleet)])
        elif fleet.finest_scope not in scopes:
            yield Result(group=replace(fleet.group, scope=min(scopes)), findings=[findings.scope_not_selected(fleet)])
        else:
            signals = find_signals(fleet, false_alarms, starts)
            flagged += [(fleet, signal) for signal in signals]
            notes = base_cover_note(fleet, "early warning keeps")
            if not signals:
                quiet_fleets.append(fleet)
            elif was_counted_on_spark(context, fleet):
                notes.append(findings.units_not_named(fleet))
            if notes:
                yield Result(group=fleet.group, findings=notes)
    for fleet in quiet_fleets:
        yield Result(group=fleet.group, findings=[] if flagged else [findings.no_alerts(fleet)])
    for fleet, signal, alert in ranked_alerts(context, flagged):
        group = replace(fleet.group, scope=signal.subject.scope, subject=signal.subject.name)
        yield Result(
            group=group,
            tables={"alerts": [alert]},
            findings=[findings.of_alert(group, alert, fleet)],
            figures=[figures.observed_and_expected(group, alert, signal)],
            status=money_status(fleet),
        )
