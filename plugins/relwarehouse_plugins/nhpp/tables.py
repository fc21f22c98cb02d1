"""The rows that `nhpp` stores."""

from typing import Annotated, NamedTuple

System = Annotated[str | None, "The machine; empty for the whole fleet."]


class ProcessFit(NamedTuple):
    """The power law (Crow-AMSAA) of the fleet and of each machine: crow_lambda * age^beta failures by each age."""

    system: System
    method: Annotated[str, "mle or unbiased; mle wherever no unbiased estimate exists."]
    systems: Annotated[float, "Systems watched."]
    failures: Annotated[float, "Their failures."]
    trend: Annotated[str | None, "improving, worsening or steady, by the Laplace test."]
    laplace_u: Annotated[float | None, "Laplace's statistic; above 0 if failures come ever faster."]
    beta: Annotated[float | None, "Above 1 if failures come ever faster."] = None
    beta_lower: Annotated[float | None, "Lower bound on beta."] = None
    beta_upper: Annotated[float | None, "Upper bound on beta."] = None
    crow_lambda: Annotated[float | None, "Expected failures of one system by age 1."] = None
    cumulative_mtbf: Annotated[float | None, "Time watched over failures."] = None
    age: Annotated[float | None, "Age of the current MTBF: the oldest watched, unless another was asked for."] = None
    current_mtbf: Annotated[float | None, "One over the intensity at that age."] = None
    mtbf_lower: Annotated[float | None, "Lower bound on the current MTBF."] = None
    mtbf_upper: Annotated[float | None, "Upper bound on the current MTBF."] = None
    horizon: Annotated[float | None, "Length of the mission, which each system starts where its watch ended."] = None
    mission_reliability: Annotated[float | None, "Share of the systems that finish it with no failure."] = None
    expected_failures: Annotated[float | None, "Failures expected in it, of all the row's systems together."] = None
    expected_lower: Annotated[float | None, "Lower bound on that expectation; counts scatter more widely."] = None
    expected_upper: Annotated[float | None, "Upper bound on that expectation."] = None
    note: Annotated[str | None, "Says so if the power law is rejected at 1%."] = None
    status: Annotated[str, "ok, or why the row cannot be trusted."] = "ok"


class EquivalentFit(ProcessFit):
    """The power law of the equivalent single system. Its ages are the time run by all machines together."""

    __annotations__ = ProcessFit.__annotations__


class ProcessTest(NamedTuple):
    """Tests for a trend, for the fit of the power law, and for machines being alike."""

    system: Annotated[str | None, "The machine; empty for the whole fleet, (equivalent) for its single system."]
    test: Annotated[str, "laplace, mil_hdbk_189, cramer_von_mises, chi_square, common_beta or common_rate."]
    statistic: Annotated[float, "The test's statistic."]
    degrees_of_freedom: Annotated[float | None, "Of a chi-square statistic."]
    p_value: Annotated[float, "Two-sided for the trend tests."]
    verdict: Annotated[str, "What it says, at one minus the confidence."]


class RivalProcess(NamedTuple):
    """The processes that were fitted to the whole fleet by maximum likelihood."""

    process: Annotated[str, "constant, power law or log-linear."]
    rate: Annotated[float, "Intensity is rate, rate * shape * age^(shape - 1) or rate * exp(shape * age)."]
    shape: Annotated[float | None, "Beta of the power law, or slope of the log-linear process."]
    log_likelihood: Annotated[float, "On the age scale."]
    aic: Annotated[float, "Akaike's criterion; lower is better."]
    best: Annotated[bool, "True for the lowest AIC."]


class MeanCumulative(NamedTuple):
    """Mean failures and cost per system by each age at which one failed, with no process assumed."""

    age: Annotated[float, "Age; the means include the failures at it."]
    at_risk: Annotated[float, "Systems watched at this age."]
    failures: Annotated[float, "Failures at this age."]
    mcf: Annotated[float, "Mean failures per system."]
    lower: Annotated[float, "Lower bound (log scale); empty for a single system."]
    upper: Annotated[float, "Upper bound."]
    std_error: Annotated[float, "Lawless and Nadeau's robust standard error."]
    mean_cost: Annotated[float, "Mean cost per system; empty if no costs are known."]
    cost_lower: Annotated[float, "Lower bound on the mean cost."]
    cost_upper: Annotated[float, "Upper bound on the mean cost."]
    cost_std_error: Annotated[float, "Robust standard error of the mean cost."]
    status: Annotated[str, "ok, or from which age the means are counted."]
