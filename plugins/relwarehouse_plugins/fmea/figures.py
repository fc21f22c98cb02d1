"""The risk matrix of an FMEA: its failure modes by severity and occurrence."""

from collections.abc import Sequence

from relwarehouse.plugin import Group, Matrix, listed, number
from relwarehouse_plugins.fmea.tables import FmeaRow

_SEVERITIES, _OCCURRENCES = range(10, 0, -1), range(1, 11)


def risk_matrix(group: Group, rows: Sequence[FmeaRow], scale: Sequence[float], rank: float) -> list[Matrix]:
    """One matrix, or none if no mode has both ratings."""
    rated = [row for row in rows if row.criticality]
    if not rated:
        return []

    def cell(severity: int, occurrence: int) -> str:
        return listed((row.subject for row in rated if (row.severity, row.occurrence) == (severity, occurrence)), 3)

    caption = ""
    if age := next((row.age for row in rated if row.age), None):
        limits = ", ".join(f"{limit:g}" for limit in scale)
        caption = (
            f"The upper limits of the occurrence ratings 1 to 9 are {limits} failures per 1,000 units "
            f"by {number(age, 4)} {group.age_unit}."
        )
    matrix = Matrix(
        f"{group.label}: severity by occurrence",
        [str(severity) for severity in _SEVERITIES],
        [str(occurrence) for occurrence in _OCCURRENCES],
        [[cell(severity, occurrence) for occurrence in _OCCURRENCES] for severity in _SEVERITIES],
        shades=[[severity * occurrence / 100 for occurrence in _OCCURRENCES] for severity in _SEVERITIES],
        row_title="Severity",
        column_title="Occurrence",
        caption=caption,
        rank=rank,
    )
    return [matrix]
