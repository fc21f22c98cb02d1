"""The tables that `compare` stores."""

from typing import Annotated, NamedTuple


class Comparison(NamedTuple):
    """One row per group, comparing its failure rate with the reference group's at equal age."""

    compared: Annotated[str, "The group: a model, a value of the --by attribute, or after or before (the build date)."]
    reference: Annotated[str, "The reference group."]
    units: Annotated[float, "The compared group's first lives."]
    failures: Annotated[float, "The compared group's failures at the ages that both groups have reached."]
    expected: Annotated[float, "The failures expected in the compared group if the two groups were alike."]
    hazard_ratio: Annotated[float, "The compared group's failure rate over the reference group's; below 1 is better."]
    lower: Annotated[float, "Lower likelihood bound on the hazard ratio."]
    upper: Annotated[float, "Upper likelihood bound on the hazard ratio."]
    p_value: Annotated[float, "The p-value of the log-rank test between the two groups."]
    up_to_age: Annotated[float, "Oldest age that both groups have reached. The comparison says nothing of older ages."]
    verdict: Annotated[str, "better, worse, no material difference, differs with age, or too early to tell."]
    lot_spread: Annotated[
        float, "Relative standard deviation of a production month's rate. The bounds and tests allow for it."
    ]


class ComparisonTest(NamedTuple):
    """Tests of whether all the compared groups are alike, one row per test, stored under the reference group."""

    test: Annotated[str, "log-rank, or likelihood-ratio (a Weibull for each group against one Weibull for all)."]
    groups: Annotated[int, "Number of groups compared."]
    statistic: Annotated[float, "The chi-square statistic."]
    degrees_of_freedom: Annotated[int, "Degrees of freedom of the statistic."]
    p_value: Annotated[float, "Chance of a difference at least this large if the groups were alike."]
