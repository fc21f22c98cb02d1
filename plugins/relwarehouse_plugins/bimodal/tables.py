"""The tables that `bimodal` stores, one for each step of the heuristic."""

from typing import Annotated, NamedTuple

Population = Annotated[int, "1 for the early group, 2 for the late group."]


class BimodalSplit(NamedTuple):
    """Falcetta's split of the failures, one row per group and failure age."""

    population: Population
    age: Annotated[float, "Age at failure."]
    failures: Annotated[float, "The group's failures at this age."]


class BimodalClass(NamedTuple):
    """The hazard in each age class up to the cut. Only the units that failed by the cut count as at risk."""

    age_from: Annotated[float, "Age at which the class starts, not included in the class."]
    age_to: Annotated[float, "Age at which the class ends. The last class ends at the cut."]
    failures: Annotated[float, "Failures in the class."]
    at_risk: Annotated[float, "Units that failed between the start of the class and the cut."]
    hazard: Annotated[float, "Failures divided by the units at risk and by the width of the class."]
    rate: Annotated[float, "Mean of the classes' hazards, which is taken as the early group's exponential rate."]


class BimodalRank(NamedTuple):
    """One row per failure, with the age that the early group's exponential gives for the same rank."""

    rank: Annotated[int, "Rank of the failure by age; 1 is the youngest."]
    age: Annotated[float, "Observed age at failure."]
    simulated_age: Annotated[float, "The exponential's quantile for this rank. Despite the name, it is not random."]
    population: Population
    moved: Annotated[bool, "True for a failure beyond the cut that was assigned to the early group."]


class BimodalFit(NamedTuple):
    """Each group's Weibull, fitted by maximum likelihood to the group's failures and all the survivors."""

    population: Population
    failures: Annotated[float, "Failures in the group."]
    shape: Annotated[float, "Weibull shape."]
    shape_lower: Annotated[float, "Lower likelihood bound on the shape. It ignores that the same ages made the split."]
    shape_upper: Annotated[float, "Upper likelihood bound on the shape. It ignores that the same ages made the split."]
    scale: Annotated[float, "Weibull scale (characteristic life)."]
    mttf: Annotated[float, "Mean life."]
    status: Annotated[str, "ok, or why the row cannot be trusted."]


class BimodalTest(NamedTuple):
    """Goodness of fit to each group's failure ages alone, without the survivors: one row per distribution and test."""

    population: Population
    distribution: Annotated[str, "Distribution that was fitted to the failure ages by maximum likelihood."]
    test: Annotated[str, "kolmogorov-smirnov, anderson-darling or chi-square."]
    statistic: Annotated[float, "The test's measure of the distance between the ages and the fit."]
    p_value: Annotated[float, "The p-value, from simulated samples. It ignores that the same ages made the split."]
    note: Annotated[str, "How many samples were simulated, or why there is no p-value."]


class BimodalDensity(NamedTuple):
    """The two groups' densities, added and rescaled to end at the horizon. Falcetta's thesis itself rejects this curve."""

    age: Annotated[float, "Age."]
    early_density: Annotated[float, "Density of the early group's Weibull."]
    late_density: Annotated[float, "Density of the late group's Weibull."]
    density: Annotated[float, "Sum of the two densities, rescaled so that its area up to the horizon is 1."]
    reliability: Annotated[float, "1 less the area under the density up to this age."]
