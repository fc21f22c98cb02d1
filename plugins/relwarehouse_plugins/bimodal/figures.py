"""The histogram of the early and the late failures."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series
from relwarehouse_plugins._common.figures import age_axis
from relwarehouse_plugins.bimodal.heuristic import Split


def histogram(group: Group, split: Split, caption: str, rank: float) -> Figure:
    classes = np.maximum(np.ceil(split.ages / split.class_width - 1e-9).astype(int) - 1, 0)
    middles = split.class_width * (np.arange(classes[-1] + 1) + 0.5)
    series = [
        Series(name, middles, np.bincount(classes[members], minlength=len(middles)), "bars")
        for name, members in zip(("Early group", "Late group"), split.groups, strict=True)
    ]
    return Figure(group.label, age_axis(group), Axis("Failures"), series, caption=caption, rank=rank)
