"""The chart of the share of repairs that end within each time."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series, counted, importance
from relwarehouse_plugins._common.figures import thinned
from relwarehouse_plugins.availability.mean_times import FinishedRepairs
from relwarehouse_plugins.availability.tables import Availability


def repair_time_figure(group: Group, row: Availability, repairs: FinishedRepairs) -> Figure:
    times, shares = repairs.repair_times, repairs.cumulative_share
    last_of_each_time = np.flatnonzero(np.diff(times, append=np.inf))
    shown = last_of_each_time[thinned(times[last_of_each_time], shares[last_of_each_time])]
    return Figure(
        f"{group.label}: time to repair",
        Axis(f"Time to repair ({group.age_unit})"),
        Axis("Repairs finished", "percent"),
        [Series("Repairs", [0, *times[shown]], [0, *shares[shown]], "steps")],
        caption=f"Based on {counted(row.repairs, 'repair')}. A repair that starts and ends on one day has a time of 0.",
        rank=importance(group, row.failures),
    )
