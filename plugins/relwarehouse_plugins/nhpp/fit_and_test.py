"""Fits and tests one system or fleet, and puts the outcome in rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relwarehouse_plugins.nhpp import hypotheses
from relwarehouse_plugins.nhpp.histories import Histories
from relwarehouse_plugins.nhpp.processes import PowerLaw, fit_power_law
from relwarehouse_plugins.nhpp.tables import ProcessFit, ProcessTest

FEWEST_FAILURES = 3
_MISFIT = "the power law does not fit, so do not rely on its current MTBF or outlook"
_MISFIT_LEVEL = 0.01


class Assessment(NamedTuple):
    fit: PowerLaw | None
    row: ProcessFit
    tests: dict[str, ProcessTest]


@dataclass(frozen=True)
class Assessor:
    method: str
    confidence: float
    horizon: float
    age: float | None = None

    def assess(self, histories: Histories, name: str | None) -> Assessment:
        fit = fit_power_law(histories, self.method, self.confidence)
        tests = {test.test: test for test in self._tests(histories, fit, name)}
        trend, check = tests.get("laplace"), tests.get("cramer_von_mises") or tests.get("chi_square")
        row = ProcessFit(
            name,
            fit.method if fit else self.method,
            float(histories.systems.sum()),
            histories.failures,
            trend.verdict if trend and histories.failures >= FEWEST_FAILURES else None,
            trend.statistic if trend else None,
            cumulative_mtbf=histories.exposure / histories.failures if histories.failures else None,
            note=_MISFIT if check and check.p_value < _MISFIT_LEVEL else None,
            status=_status(histories, fit),
        )
        return Assessment(fit, self._with_outlook(row, fit) if fit else row, tests)

    def _tests(self, histories: Histories, fit: PowerLaw | None, name: str | None) -> list[ProcessTest]:
        tests = []

        def add(test: str, outcome: hypotheses.Outcome | None, kept: str, rejected: str) -> None:
            if outcome:
                verdict = rejected if outcome.p_value < 1 - self.confidence else kept
                tests.append(ProcessTest(name, test, *outcome, verdict))

        if trend := hypotheses.laplace(histories):
            add("laplace", trend, "steady", "worsening" if trend.statistic > 0 else "improving")
        if trend := hypotheses.mil_hdbk(histories):
            add("mil_hdbk_189", trend, "steady", "worsening" if trend.statistic < (trend.freedom or 0) else "improving")
        if fit:
            exact = hypotheses.cramer_von_mises(histories)
            test, outcome = ("cramer_von_mises", exact) if exact else ("chi_square", hypotheses.binned_fit(fit))
            add(test, outcome, "the power law fits", "the power law does not fit")
            add("common_beta", hypotheses.common_beta(histories), "one beta will do", "the betas differ")
            add("common_rate", hypotheses.common_rate(fit), "one rate will do", "the rates differ")
        return tests

    def _with_outlook(self, row: ProcessFit, fit: PowerLaw) -> ProcessFit:
        own = fit.histories
        age = float(own.end.max()) if self.age is None else self.age
        starts = own.end if self.age is None else np.full(len(own.end), self.age)
        expected = fit.expected(starts, self.horizon, own.systems)
        with np.errstate(all="ignore"):
            mtbf, longest, shortest = (1 / np.array(fit.intensity(age))).tolist() if age else [None] * 3
            finishing = np.average(np.exp(-fit.between(starts, starts + self.horizon)), weights=own.systems)
        return row._replace(
            beta=fit.beta.value,
            beta_lower=fit.beta.lower,
            beta_upper=fit.beta.upper,
            crow_lambda=fit.crow_lambda,
            age=age,
            current_mtbf=mtbf,
            mtbf_lower=shortest,
            mtbf_upper=longest,
            horizon=self.horizon,
            mission_reliability=float(finishing),
            expected_failures=expected.value,
            expected_lower=expected.lower,
            expected_upper=expected.upper,
        )


def _status(histories: Histories, fit: PowerLaw | None) -> str:
    if not histories.failures:
        return "no estimate: no failures"
    if not fit:
        return "no estimate: the failures' ages leave beta unknown"
    if histories.failures < FEWEST_FAILURES:
        return f"too few failures: {histories.failures:g}, where {FEWEST_FAILURES} is the least to rely on"
    return "ok"
