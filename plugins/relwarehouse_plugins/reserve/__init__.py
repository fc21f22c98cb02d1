"""Estimates the warranty reserve, and explains how it has changed since an earlier date."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Annotated

from relwarehouse.plugin import Confidence, Context, Option, Result, analyzer
from relwarehouse_plugins._warranty.inputs import Selected, fleet_key, read_fleets, selected_fleets
from relwarehouse_plugins._warranty.projection import NO_CLAIMS_STATUS
from relwarehouse_plugins.reserve import figures, findings
from relwarehouse_plugins.reserve.remaining_cover import estimate_reserve
from relwarehouse_plugins.reserve.roll_forward import needs_spark_count, roll_forward
from relwarehouse_plugins.reserve.tables import Movement, Reserve

_DEFAULT_MONTHS_BACK = 6


@analyzer(
    tables={"reserves": Reserve, "reserve_movements": Movement},
    report_tables=["reserves"],
    scopes=["unit"],
    title="Reserve",
    position=30,
    parallel=True,
)
def reserve(
    selected: Selected,
    context: Context,
    *,
    since: Annotated[
        date | None, Option("Opening date of the roll-forward; by default the month end six whole months ago.")
    ] = None,
    confidence: Confidence = 0.95,
) -> Iterator[Result]:
    """Estimate the future warranty cost of the units already sold, and roll the reserve forward from an earlier date."""
    fleets_as_of = cache(lambda day: read_fleets(context, day, optional=True))
    for fleet in selected_fleets(selected, context):
        group = fleet.group
        if fleet.warranty_months is None:
            yield Result(group=group, status="no estimate: no warranty is loaded", findings=[findings.no_terms(fleet)])
            continue
        if not fleet.has_claims:
            yield Result(group=group, status=NO_CLAIMS_STATUS)
            continue
        closing, claims_by_mode = estimate_reserve(fleet, confidence)
        opening_date = since or fleet.month_end_before(_DEFAULT_MONTHS_BACK)
        movement = None
        if fleet.has_costs and opening_date < fleet.as_of:
            earlier = fleets_as_of(opening_date).get(fleet_key(group))
            if earlier and earlier.has_costs:
                opening, _ = estimate_reserve(earlier, confidence)
                movement = roll_forward(opening_date, opening, closing)
        sentences = findings.of_reserve(fleet, closing, claims_by_mode, movement, confidence)
        if fleet.has_costs and movement is None:
            needs_count = needs_spark_count(context, fleet, opening_date)
            sentences.append(
                findings.no_roll_forward(fleet, opening_date, needs_count=needs_count, warning=bool(since))
            )
        yield Result(
            group=group,
            tables={"reserves": [closing], "reserve_movements": [movement] if movement else []},
            findings=sentences,
            figures=[figures.roll_forward_statement(fleet, movement)] if movement else [],
        )
