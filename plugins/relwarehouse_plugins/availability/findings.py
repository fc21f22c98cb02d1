"""The findings of `availability`."""

from relwarehouse.plugin import Finding, Group, counted, importance, number, percent
from relwarehouse_plugins.availability.mean_times import FEWEST_REPAIRS, status_of
from relwarehouse_plugins.availability.tables import Availability

# The wait for a repair is mentioned if it makes the down time more than this multiple of the MTTR.
_NOTABLE_WAIT = 1.05


def availability_findings(group: Group, row: Availability) -> list[Finding]:
    rank, unit = importance(group, row.failures), group.age_unit
    mttr, down_time = row.mttr or 0, row.mean_down_time or 0
    text = (
        f"{group.label}: units are available {percent(row.availability or 0, 3)} of the time. "
        f"The MTBF is {number(row.mtbf or 0)} {unit} and the MTTR is {number(mttr, 2)} {unit}."
    )
    if down_time > _NOTABLE_WAIT * mttr:
        text += f" Including the wait for repair, a failure keeps a unit down for {number(down_time, 2)} {unit}."
    findings = [Finding(text, "reliability", rank)]
    if status_of(row) != "ok":
        findings.append(Finding(f"{group.label}: {_too_few_repairs(row)}", "trust", rank, warning=True))
    return findings


def _too_few_repairs(row: Availability) -> str:
    opening = f"the availability rests on only {counted(row.repairs, 'finished repair')}"
    if row.repairs < FEWEST_REPAIRS:
        return f"{opening}. A reliable estimate needs at least {FEWEST_REPAIRS}."
    return f"{opening}, out of {counted(row.failures, 'failure')}."
