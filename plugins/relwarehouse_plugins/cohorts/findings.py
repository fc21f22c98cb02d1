"""The warning for a fleet that has no cohort tables."""

from relwarehouse.plugin import Finding
from relwarehouse_plugins._warranty.fleet import Fleet


def no_cohorts(fleet: Fleet, reason: str) -> Finding:
    return Finding(f"{fleet.group.label}: there are no cohort tables, because {reason}.", "trust", warning=True)
