"""The chart of the reporting lag."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Series
from relwarehouse_plugins._warranty.fleet import Fleet


def share_reported(fleet: Fleet, rank: float) -> Figure:
    days = np.arange(np.searchsorted(fleet.reported_within, 0.999) + 1)
    return Figure(
        f"{fleet.group.label}: share of claims reported, by days since the failure",
        Axis("Days since the failure"),
        Axis("Share reported", "percent"),
        [Series("Reported", days, fleet.reported_within[days], "steps")],
        rank=rank,
    )
