"""Fits each form from several starts, and decides whether two populations are supported."""

import math
from dataclasses import dataclass

import numpy as np

from relwarehouse.stats import Estimate, Fit, Lives, normal_multiplier, survival_curve
from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.mixture.forms import SIZES, Form, Sample, log_terms

FEWEST_FAILURES = 10
_LEAST_SHAPE, _FARTHEST_LOGIT = 0.05, 25.0
# Twice the gain in log-likelihood that a form needs. The usual chi-square does not hold on the edge of a model, so
# these are set above it, and benchmarks/mixture_false_alarms.py measures what they let through.
_NEEDED: dict[Form, float] = {"single": 0, "limited": 7, "competing": 10, "mixture": 14}


@dataclass(frozen=True)
class FormFit:
    form: Form
    sample: Sample
    point: Floats
    log_likelihood: float
    covariance: Floats
    status: str

    @property
    def bic(self) -> float:
        """On the number of failures, which is what tells populations apart."""
        return -2 * self.log_likelihood + SIZES[self.form] * math.log(self.sample.failures)

    @property
    def aicc(self) -> float:
        count = SIZES[self.form]
        spare = self.sample.units - count - 1
        return -2 * self.log_likelihood + 2 * count + 2 * count * (count + 1) / spare if spare > 0 else math.nan

    def failed_by(self, ages: Floats) -> Floats:
        x = np.log(ages) - self.sample.centre
        return np.asarray(-np.expm1(log_terms(self.form, self.point, x, np.zeros_like(x))[0]))

    def components(self, confidence: float) -> list[tuple[Estimate, Estimate, Estimate]]:
        """Share, shape and scale, by rising scale, with Wald bounds on the logit and the logarithms."""
        multiplier, axes = normal_multiplier(confidence), np.eye(len(self.point))

        def bounded(value: float, gradient: Floats) -> Floats:
            margin = multiplier * np.sqrt(gradient @ self.covariance @ gradient)
            return np.asarray(
                np.exp(value + margin * np.array([0, -1, 1])) if margin < np.inf else [np.exp(value), np.nan, np.nan]
            )

        found = []
        with np.errstate(all="ignore"):
            for place in (0, 2) if SIZES[self.form] > 3 else (0,):
                level, shape = self.point[place], math.exp(self.point[place + 1])
                share = np.array([1, np.nan, np.nan])
                if self.form in ("limited", "mixture"):
                    share = 1 / (1 + 1 / bounded(self.point[-1] * (-1 if place else 1), axes[-1]))
                scale = bounded(self.sample.centre - level / shape, (level * axes[place + 1] - axes[place]) / shape)
                shapes = bounded(math.log(shape), axes[place + 1])
                found.append((Estimate(*share.tolist()), Estimate(*shapes.tolist()), Estimate(*scale.tolist())))
        return sorted(found, key=lambda component: component[2].value)


def fit_forms(lives: Lives, single: Fit, max_shape: float) -> list[FormFit]:
    """The single Weibull, which must have an estimate, and then the forms with two populations."""
    sample = Sample(lives)
    point = np.array([(sample.centre - single.mu) / single.sigma, -math.log(single.sigma)])
    with np.errstate(all="ignore"):
        plain = FormFit(
            "single", sample, point, single.log_likelihood, _covariance(sample, "single", point), single.status
        )
        starts = _starts(lives, sample, point)
        return [plain, *(_fit_form(plain, form, own, max_shape) for form, own in starts.items())]


def best_form(fits: list[FormFit]) -> FormFit:
    """The lowest BIC among the single population and the sound forms that beat it by more than chance would."""
    rivals = [fit for fit in fits if fit.status == "ok" and gain(fit, fits[0]) >= _NEEDED[fit.form]]
    return min([fits[0], *rivals], key=lambda fit: fit.bic)


def gain(fit: FormFit, single: FormFit) -> float:
    return 2 * (fit.log_likelihood - single.log_likelihood)


def _starts(lives: Lives, sample: Sample, single: Floats) -> dict[Form, list[list[float]]]:
    """Cuts through the failures, with those before a cut given to one population and the rest to the other."""
    curve = survival_curve(lives)
    steps = curve.failures > 0
    x, counts = np.log(curve.age[steps]) - sample.centre, curve.failures[steps]
    failed, reached = np.clip(1 - curve.reliability[steps], 1e-12, 0.99), np.cumsum(counts) / counts.sum()

    def through(age: float, share: float, shape: float) -> list[float]:
        return [math.log(-math.log1p(-share)) - shape * age, math.log(shape)]

    def logit(share: float) -> float:
        return math.log(share / (1 - share))

    usual, last = math.exp(single[1]), failed[-1]
    starts: dict[Form, list[list[float]]] = {"mixture": [], "limited": [], "competing": []}
    for part in (0.1, 0.3, 0.5, 0.7, 0.9):
        cut, middle, later = np.searchsorted(reached, [part, part / 2, (1 + part) / 2])
        share = min(failed[cut], 0.95 * last)
        rest = max((failed[later] - share) / (1 - share), last / 20)
        for early, late in ((1, 4), (3, 2)):
            second = through(x[later], rest, late * usual)
            starts["mixture"].append([*through(x[middle], 0.5, early * usual), *second, logit(share)])
        starts["competing"].append(
            [*through(x[cut], share, 0.6 * usual), *through(x[later], rest, (2 + 6 * part) * usual)]
        )
    # A narrow population in the midst of a broad one.
    middles = x[np.searchsorted(reached, [0.25, 0.5, 0.75])]
    starts["mixture"] += [[*through(age, 0.5, 6 * usual), *single, logit(last / 4)] for age in middles]
    starts["limited"] = [
        [*through(x[-1], seen, 1.3 * usual), logit(min(last / seen, 0.99))] for seen in (0.3, 0.9, 0.99)
    ]
    return starts


def _fit_form(single: FormFit, form: Form, starts: list[list[float]], max_shape: float) -> FormFit:
    from scipy.optimize import minimize

    sample = single.sample
    limits = [(-300.0, 300.0), (math.log(_LEAST_SHAPE), math.log(max_shape))] * (SIZES[form] // 2)
    limits += [(-_FARTHEST_LOGIT, _FARTHEST_LOGIT)] * (SIZES[form] % 2)
    low, high = np.array(limits).T

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = sample.log_likelihood(form, point)
        return (single.log_likelihood - value) / sample.failures, -gradient / sample.failures

    ends = [
        minimize(
            loss,
            np.clip(start, low, high),
            jac=True,
            bounds=limits,
            method="L-BFGS-B",
            options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 300, "maxcor": 20},
        ).x
        for start in starts
    ]
    fits = []
    for point in ends:
        (value, gradient), covariance = sample.log_likelihood(form, point), _covariance(sample, form, point)
        status = "ok"
        if not value > single.log_likelihood + 1e-4:
            status = "no estimate: it comes down to a single population"
        elif (point[1:4:2] > high[1] - 1e-6).any():
            status = (
                f"a shape is stuck on the cap of {max_shape:g}: a spike on a few ages, unless --max-shape is too low"
            )
        elif (point < low + 1e-6).any() or not gradient @ covariance @ gradient < 1e-4:
            status = "no estimate: the data does not settle its parameters"
        fits.append(FormFit(form, sample, point, value if math.isfinite(value) else -math.inf, covariance, status))
    # A true peak is preferred to a spike, whose height only the cap limits.
    return max(fits, key=lambda fit: (fit.status == "ok", fit.log_likelihood))


def _covariance(sample: Sample, form: Form, point: Floats) -> Floats:
    """NaN unless the curvature is that of a maximum."""
    steps = 1e-5 * np.eye(len(point))
    rows = np.array(
        [sample.log_likelihood(form, point - h)[1] - sample.log_likelihood(form, point + h)[1] for h in steps]
    )
    information = (rows + rows.T) / 4e-5
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-4:
        return np.full_like(information, np.nan)
    return np.asarray(np.linalg.inv(information), dtype=float)
