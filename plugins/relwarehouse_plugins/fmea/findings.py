"""A rated worksheet in words, and as a matrix."""

from collections.abc import Sequence

from relwarehouse.plugin import Finding, Group, Matrix, counted, listed, number, percent
from relwarehouse_plugins.fmea.tables import FmeaRow, UncoveredCode


def findings(group: Group, rows: Sequence[FmeaRow], uncovered: Sequence[UncoveredCode], rank: float) -> list[Finding]:
    """`rows` come with the greatest risk first."""
    texts = []
    top = rows[0]
    if top.criticality:
        measure, value = ("RPN", top.rpn) if top.rpn else ("criticality", top.criticality)
        rate = ", as the worksheet has it"
        if top.per_1000 is not None:
            rate = f", from {number(top.per_1000)} per 1,000 units by {number(top.age or 0, 4)} {group.age_unit}"
        unrated = sum(not (row.rpn if top.rpn else row.criticality) for row in rows)
        texts.append(
            f"the FMEA's highest {measure} is {value}, for {top.subject} (severity {top.severity}; occurrence "
            f"{top.occurrence}{rate}).{f' {unrated} of {len(rows)} modes lack a rating for it.' if unrated else ''}"
        )
    elif top.severity:
        worst = listed(row.subject for row in rows if row.severity == top.severity)
        texts.append(
            f"the FMEA's worst severity is {top.severity}, for {worst}. Nothing gives an occurrence, so there is no RPN."
        )
    for side in ("higher", "lower"):
        if apart := [row for row in rows if row.field_says == side]:
            named = listed((f"{row.subject} ({row.occurrence}, not {row.worksheet_occurrence})" for row in apart), 3)
            texts.append(f"field occurrence is {side} than the FMEA says for {named}.")
    if uncovered:
        claims, share = sum(code.claims for code in uncovered), sum(code.share for code in uncovered)
        codes = listed((code.subject for code in uncovered), 3)
        texts.append(f"no mode of the FMEA covers {codes}: {counted(claims, 'claim')}, {percent(share)} of failures.")
    return [Finding(f"{group.label}: {text}", "priorities", rank - place / 4) for place, text in enumerate(texts)]


def matrix(group: Group, rows: Sequence[FmeaRow], scale: Sequence[float], rank: float) -> list[Matrix]:
    rated = [row for row in rows if row.criticality]
    if not rated:
        return []
    severities, occurrences = range(10, 0, -1), range(1, 11)
    cells = [
        [listed((row.subject for row in rated if (row.severity, row.occurrence) == (s, o)), 3) for o in occurrences]
        for s in severities
    ]
    age = next((row.age for row in rated if row.age), None)
    caption = ""
    if age:
        limits = ", ".join(f"{limit:g}" for limit in scale)
        caption = f"Occurrence 1 to 9 is up to {limits} failures per 1,000 units by {number(age, 4)} {group.age_unit}."
    return [
        Matrix(
            f"{group.label}: severity by occurrence",
            [str(s) for s in severities],
            [str(o) for o in occurrences],
            cells,
            shades=[[s * o / 100 for o in occurrences] for s in severities],
            row_title="Severity",
            column_title="Occurrence",
            caption=caption,
            rank=rank,
        )
    ]
