"""The figure of the records, the experts' answers and the curve that joins them."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Group, Series
from relwarehouse.stats import survival_curve
from relwarehouse_plugins._common.figures import age_axis
from relwarehouse_plugins.expert.answers_fit import Answers
from relwarehouse_plugins.expert.combined_fit import CombinedFit
from relwarehouse_plugins.expert.tables import ExpertFit


def reliability_figure(group: Group, combined: CombinedFit, answers: Answers, row: ExpertFit) -> Figure:
    join_age = combined.join_age
    ages = np.linspace(0, max(answers.ages.max(), 2 * join_age), 120)
    beyond_join = np.append(join_age, ages[ages > join_age])
    curve = survival_curve(combined.lives)
    shown = np.unique(np.searchsorted(curve.age, np.append(ages[ages < join_age], join_age)))
    return Figure(
        group.label,
        age_axis(group),
        Axis("Still working", "percent"),
        [
            Series("Records", curve.age[shown], curve.reliability[shown], "points"),
            Series("Joined", beyond_join, combined.estimates(beyond_join)[1:]),
            Series("Experts' answers", answers.ages, 1 - answers.shares, "points"),
            Series("Experts' Weibull", ages, np.exp(-combined.weibull.cumulative_hazard(ages)), "dashed"),
        ],
        caption=f"From the age at which the records end, the joined curve follows the hazard of the experts' Weibull "
        f"({row.method}). The experts {'agree' if row.agrees else 'do not agree'} with the records at that age.",
    )
