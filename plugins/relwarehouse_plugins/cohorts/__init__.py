"""Claims per 1,000 units by cohort and month in service: the layer chart and the Nevada table."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np

from relwarehouse.plugin import Context, Finding, Option, Result, analyzer
from relwarehouse_plugins._warranty.fleet import UNKNOWN
from relwarehouse_plugins._warranty.inputs import Wanted, wanted_fleets
from relwarehouse_plugins.cohorts.figures import figures
from relwarehouse_plugins.cohorts.layers import count_layers
from relwarehouse_plugins.cohorts.tables import CohortCell, CohortReturn, cell_columns, return_columns


@analyzer(
    tables={"cohort_cells": CohortCell, "cohort_returns": CohortReturn},
    report_tables=[],
    scopes=["unit"],
    title="Cohorts",
    position=50,
    parallel=True,
)
def cohorts(
    wanted: Wanted,
    context: Context,
    *,
    basis: Annotated[
        Literal["production", "sale"] | None, Option("Month that makes a cohort; production if most units have one.")
    ] = None,
    only: Annotated[Sequence[str], Option("Count only this failure code or component; repeat it for several.")] = (),
) -> Iterator[Result]:
    """Tabulate claims and cost per 1,000 units by production or sale month, at each month in service."""
    for fleet, _ in wanted_fleets(wanted, context):
        dated = np.average(fleet.cover.lot != UNKNOWN, weights=fleet.cover.units)
        own = basis or ("production" if dated >= 0.5 else "sale")
        chosen = np.isin(fleet.modes.code, only) | np.isin(fleet.modes.component, only) | (not only)
        if (own == "production" and not dated) or (only and not chosen.any()):
            why = (
                "no claim has that code or component" if only and not chosen.any() else "no unit has a production date"
            )
            finding = Finding(f"{fleet.group.label}: no cohorts, as {why}.", "trust", warning=True)
            yield Result(group=fleet.group, status=f"no estimate: {why}", findings=[finding])
            continue
        layers = count_layers(fleet, own, chosen)
        label = fleet.group.label + (f" ({', '.join(only)})" if only else "")
        yield Result(
            group=fleet.group,
            tables={"cohort_cells": cell_columns(layers, own), "cohort_returns": return_columns(fleet, layers, own)},
            figures=figures(label, layers, own),
        )
