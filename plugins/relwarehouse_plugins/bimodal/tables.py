"""The tables that `bimodal` stores, one for each step."""

from typing import Annotated, NamedTuple

Population = Annotated[int, "1 for the early group, 2 for the late one."]


class BimodalSplit(NamedTuple):
    """Falcetta's split of the failures, one row per group and age."""

    population: Population
    age: Annotated[float, "Age at failure."]
    failures: Annotated[float, "Failures at this age in this group."]


class BimodalClass(NamedTuple):
    """The hazard in classes up to the cut, among only the units that failed by then."""

    age_from: Annotated[float, "Start of the class, not included."]
    age_to: Annotated[float, "End of the class; the last one's is the cut."]
    failures: Annotated[float, "Failures in it."]
    at_risk: Annotated[float, "Failures from its start to the cut."]
    hazard: Annotated[float, "Failures over at_risk and the width."]
    rate: Annotated[float, "Mean of the classes' hazards, taken as the early group's exponential rate."]


class BimodalRank(NamedTuple):
    """Each failure beside the exponential's age of the same rank."""

    rank: Annotated[int, "Place among the failures, youngest first."]
    age: Annotated[float, "Observed age."]
    simulated_age: Annotated[float, "The exponential's quantile for this rank; nothing is random."]
    population: Population
    moved: Annotated[bool, "True for an age beyond the cut that joined the early group."]


class BimodalFit(NamedTuple):
    """Each group's Weibull, by maximum likelihood with every survivor, and without the other group's failures."""

    population: Population
    failures: Annotated[float, "Failures in the group."]
    shape: Annotated[float, "Weibull shape."]
    shape_lower: Annotated[float, "Lower likelihood bound, which ignores that the split was made from the same ages."]
    shape_upper: Annotated[float, "Upper likelihood bound, likewise."]
    scale: Annotated[float, "Weibull scale."]
    mttf: Annotated[float, "Mean life."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]


class BimodalTest(NamedTuple):
    """Goodness of fit to each group's failure ages alone, with no survivors."""

    population: Population
    distribution: Annotated[str, "Distribution fitted to the ages, by maximum likelihood."]
    test: Annotated[str, "kolmogorov-smirnov, anderson-darling or chi-square."]
    statistic: Annotated[float, "Distance between the ages and the fit."]
    p_value: Annotated[float, "From simulated samples; it ignores how the group was picked."]
    note: Annotated[str, "How many samples were simulated, or why there is no p-value."]


class BimodalDensity(NamedTuple):
    """The two groups' densities, added and rescaled to end at the horizon. The thesis itself rejects this curve."""

    age: Annotated[float, "Age."]
    early_density: Annotated[float, "Density of group 1's Weibull."]
    late_density: Annotated[float, "Density of group 2's Weibull."]
    density: Annotated[float, "Their sum, rescaled to a total of 1."]
    reliability: Annotated[float, "1 less its running total."]
