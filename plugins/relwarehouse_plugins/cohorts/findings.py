"""What the cohort tables leave out, and the warning for a fleet that has none."""

from relwarehouse.plugin import Finding, listed
from relwarehouse_plugins._warranty.covers import shorter_covers
from relwarehouse_plugins._warranty.findings import base_cover_note
from relwarehouse_plugins._warranty.fleet import Flags, Fleet


def of_covers(fleet: Fleet, modes: Flags) -> list[Finding]:
    """`modes` are those that were counted."""
    findings = base_cover_note(fleet, "the cohort tables keep", None if modes.all() else modes)
    if names := [name for own in shorter_covers(fleet) if modes[own.modes].any() for name in own.components]:
        text = (
            f"{fleet.group.label}: the cohort tables count {listed(names)} only within a cover that is shorter than the "
            "base cover, so the later months in service have none of those claims."
        )
        findings.append(Finding(text, "trust", -1))
    return findings


def no_cohorts(fleet: Fleet, reason: str) -> Finding:
    return Finding(f"{fleet.group.label}: there are no cohort tables, because {reason}.", "trust", warning=True)
