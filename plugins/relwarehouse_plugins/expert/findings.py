"""The joined estimate in words, and in a figure."""

import numpy as np

from relwarehouse.plugin import Axis, Figure, Finding, Group, Records, Series, number, percent
from relwarehouse.stats import survival_curve
from relwarehouse_plugins._common.figures import age_axis
from relwarehouse_plugins.expert.combined_fit import Joined
from relwarehouse_plugins.expert.tables import ExpertEstimate, ExpertFit


def findings(group: Group, row: ExpertFit, mean: ExpertEstimate) -> list[Finding]:
    join = f"{number(row.join_age or 0, 4)} {group.age_unit}"
    check = f"{percent(row.expert_share or 0, 3)} failed by {join}, against {percent(row.recorded_share or 0, 3)} in the records"
    text = (
        f"{group.label}: mean life is {number(mean.estimate)} {group.age_unit} ({number(mean.lower)} to "
        f"{number(mean.upper)}), from the records up to {join} and, beyond it, the experts' Weibull "
        f"(shape {number(row.shape)}, scale {number(row.scale)}, {row.method})."
    )
    if row.agrees:
        return [Finding(f"{text} The experts pass their check: they expect {check}.", "reliability", 2)]
    warning = (
        f"{group.label}: the experts fail their check: they expect {check}. Every figure beyond that age rests on them."
    )
    return [Finding(text, "reliability", 2), Finding(warning, "trust", 2, True)]


def figure(group: Group, joined: Joined, answers: Records, row: ExpertFit) -> Figure:
    ages = np.linspace(0, max(answers["age"].max(), 2 * joined.join_age), 120)
    later = np.append(joined.join_age, ages[ages > joined.join_age])
    curve = survival_curve(joined.lives)
    shown = np.unique(np.searchsorted(curve.age, np.append(ages[ages < joined.join_age], joined.join_age)))
    return Figure(
        group.label,
        age_axis(group),
        Axis("Still working", "percent"),
        [
            Series("Records", curve.age[shown], curve.reliability[shown], "points"),
            Series("Joined", later, joined.estimates(later)[1:]),
            Series("Experts' answers", answers["age"], 1 - answers["share"], "points"),
            Series("Experts' Weibull", ages, np.exp(-joined.weibull.cumulative_hazard(ages)), "dashed"),
        ],
        caption=f"The joined curve follows the experts' hazard ({row.method}) from where the records end. The experts "
        f"{'agree' if row.agrees else 'do not agree'} with the records at that age.",
    )
