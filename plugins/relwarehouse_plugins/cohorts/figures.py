"""The layer chart, and the table of rates beneath it."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Matrix, Series
from relwarehouse_plugins._warranty.fleet import month_dates
from relwarehouse_plugins.cohorts.layers import Layers

_MOST_SHOWN = 36


def figures(label: str, layers: Layers, basis: str) -> list[Figure | Matrix]:
    cumulative, rates = layers.cumulative(layers.claims), layers.per_1000(layers.claims)
    rank, count = float(layers.claims.sum()), rates.shape[1]
    cohort_dates = month_dates(layers.months)
    series = [
        Series(f"{month} month{'s' * (month > 1)}", cohort_dates, cumulative[:, month - 1])
        for month in (1, 3, 6, 12, 18, 24, 36, 60)
        if month <= count and not np.isnan(cumulative[:, month - 1]).all()
    ]
    chart = Figure(
        f"{label}: claims per 1,000 units, by months in service",
        Axis(f"Month of {basis}", "date"),
        Axis("Claims per 1,000 units"),
        series,
        ordered=True,
        caption="Each layer stops at the last cohort that is mature at its age.",
        rank=rank,
    )
    shown = (slice(-_MOST_SHOWN, None), slice(_MOST_SHOWN))
    rates, mature, complete = rates[shown], layers.mature[shown], layers.complete[shown]
    highest = max(rates[mature].max(initial=0), 1e-9)
    cells = [
        [_cell(*cell) for cell in zip(*row, strict=True)] for row in zip(rates.tolist(), mature, complete, strict=True)
    ]
    table = Matrix(
        f"{label}: claims per 1,000 units in each month in service",
        [str(day)[:7] for day in cohort_dates[-_MOST_SHOWN:]],
        [str(month + 1) for month in range(rates.shape[1])],
        cells,
        shades=np.where(mature, rates / highest, 0).tolist(),
        row_title=f"Month of {basis}",
        column_title="Month in service",
        caption="A star marks an immature cell, scaled up from the part that has been seen; alone, too little is in.",
        rank=rank / 1e6,
    )
    return [chart, table] if series else [table]


def _cell(rate: float, mature: bool, complete: float) -> str:
    if np.isnan(rate):
        return "*" if complete else ""
    return f"{rate:.{0 if rate >= 9.95 else 1}f}{'' if mature else '*'}"
