"""The tables that `compare` stores."""

from typing import Annotated, NamedTuple


class Comparison(NamedTuple):
    """Each group against the reference group, at equal age."""

    compared: Annotated[str, "The model, the attribute's value, or after (the build date)."]
    reference: Annotated[str, "The group that it is compared with."]
    units: Annotated[float, "Its first lives."]
    failures: Annotated[float, "Its failures at the ages that both have reached."]
    expected: Annotated[float, "The failures that it would expect if the two were alike."]
    hazard_ratio: Annotated[float, "Its failure rate over the reference's; below 1 is better."]
    lower: Annotated[float, "Lower likelihood bound on the ratio."]
    upper: Annotated[float, "Upper likelihood bound on the ratio."]
    p_value: Annotated[float, "Of the log-rank test between the two."]
    up_to_age: Annotated[float, "Oldest age that both have reached; nothing is known of later ones."]
    verdict: Annotated[str, "better, worse, no material difference, differs with age, or too early to tell."]


class ComparisonTest(NamedTuple):
    """Whether all the groups are alike, stored with the reference group."""

    test: Annotated[str, "log-rank, or likelihood-ratio (a Weibull for each group against one for all)."]
    groups: Annotated[int, "Groups compared."]
    statistic: Annotated[float, "Chi-square."]
    degrees_of_freedom: Annotated[int, "Its degrees of freedom."]
    p_value: Annotated[float, "Chance of so large a difference between groups that are alike."]
