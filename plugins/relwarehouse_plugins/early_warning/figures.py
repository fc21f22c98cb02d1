"""The chart of an alert."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series
from relwarehouse_plugins.early_warning.monitor import Signal
from relwarehouse_plugins.early_warning.tables import Alert


def observed_and_expected(group: Group, alert: Alert, signal: Signal) -> Figure:
    months = np.arange(1, len(signal.monthly_observed) + 1)
    return Figure(
        f"{group.label}: units built in {alert.production_month:%Y-%m}",
        Axis("Months in service"),
        Axis("Cumulative failures"),
        [
            Series("Observed", months, np.cumsum(signal.monthly_observed)),
            Series("Expected from earlier production", months, np.cumsum(signal.monthly_expected), "dashed"),
        ],
        rank=-alert.rank,
    )
