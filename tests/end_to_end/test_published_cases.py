"""The four published cases, against their recomputed values. docs/published-figures.md explains each difference."""

import json
import math
import re

import numpy as np
import pytest
from scipy import stats

from helpers import SEEDS, shared_file, shared_records, write_records
from relwarehouse.plugin import Context, Records
from relwarehouse.stats import Fit, Lives, fit_distribution, plotting_positions, survival_curve
from relwarehouse_plugins.expert import expert


def check(case, found, pattern):
    """`found` must hold just the case's values whose name, or convention, matches."""
    values = json.loads(shared_file(f"cases/{case}/expected.json").read_text(encoding="utf-8"))["values"]
    values = [v for v in values if re.fullmatch(pattern, v["name"]) or re.fullmatch(pattern, v.get("conventions", ""))]
    assert values
    for value in values:
        assert found[value["name"]] == pytest.approx(value["value"], abs=value["tolerance"]), value["name"]


def seeded(warehouse, case, *kinds):
    for kind in kinds:
        warehouse.load(kind, SEEDS / case / f"{kind}.csv")
    return warehouse


def lives_of(warehouse, model):
    frame = warehouse.sql("from life_table where model = ? and scope = 'unit' and life = 1", [model])
    return Lives(frame.age_from, frame.age_to, frame.units)


def given(name, first, second, threshold=0):
    """A published Weibull (shape, scale) or lognormal (mu, sigma)."""
    mu, sigma = (first, second) if name == "lognormal" else (math.log(second), 1 / first)
    return Fit(name, "ok", 0, 0, 0, mu=mu, sigma=sigma, threshold=threshold)


def figures(prefix, fit, ages=()):
    names = {"shape": "beta", "scale": "eta", "threshold": "t0"}
    found = {names.get(name, name): estimate.value for name, estimate in fit.parameters().items()}
    found |= {"r": fit.correlation, "loglik": fit.log_likelihood, "mttf": fit.mean_life, "mean_months": fit.mean_life}
    found |= {f"b{share}_months": fit.b_life(share / 100).value for share in (1, 5, 10, 15)}
    found |= {"median_months": fit.b_life(0.5).value, "b10_years": fit.b_life(0.1).value / 12}
    found |= {"unreliability_12_months": fit.failed_by(12).value}
    found |= dict(zip(("b10_lower_90", "b10_upper_90"), fit.b_life(0.1)[1:], strict=True))
    for age in ages:
        found |= {
            f"unreliability_{age}h": fit.failed_by(age).value,
            f"reliability_{age}h": 1 - fit.failed_by(age).value,
        }
    return {f"{prefix}.{name}": value for name, value in found.items()}


def test_the_textbook(warehouse):
    seeded(warehouse, "textbook", "life_data")
    axles, items, pumps = (lives_of(warehouse, model) for model in ("axles", "items", "pumps"))
    found = figures("exponential", Fit("exponential", "ok", 0, 0, 0, mu=-math.log(0.005), sigma=1), [50])
    for name, method in (("y_on_x", "rry"), ("x_on_y", "rrx"), ("mle", "mle")):
        found |= figures(f"twenty.{name}", fit_distribution(items, method=method), [1000, 1330])
        for ending, law in (("", "weibull"), ("_3p", "weibull3")):
            found |= figures(f"axles.{name}{ending}", fit_distribution(axles, law, method=method), [100_000, 200_000])
    for name, fit in {
        "regression": fit_distribution(pumps, "weibull3", method="rry", threshold=1050),
        "mle_fixed_t0": fit_distribution(pumps, "weibull3", threshold=1050),
        "mle_free_t0": fit_distribution(pumps, "weibull3"),
        "published_parameters": given("weibull3", 2.018, 424.24, 1050),
    }.items():
        found |= figures(f"pumps.{name}", fit, [1350, 1400])
    (ages, shares, _), (pump_ages, pump_shares, _) = plotting_positions(items), plotting_positions(pumps)
    found |= {
        "axles.first_rank_pct": 100 * plotting_positions(axles)[1][0],
        "axles.last_rank_pct": 100 * plotting_positions(axles)[1][-1],
        "axles.location_lr_statistic": 2 * (found["axles.mle_3p.loglik"] - found["axles.mle.loglik"]),
        "pumps.total": pumps.failures,
        "pumps.sum_xy": np.log(pump_ages - 1050) @ np.log(-np.log1p(-pump_shares)),
        "pumps.regression.intercept": -found["pumps.regression.beta"] * math.log(found["pumps.regression.eta"]),
        "twenty.sum_x": np.log(ages).sum(),
        "twenty.sum_y": np.log(-np.log1p(-shares)).sum(),
        "gamma_1.5": given("weibull", 2, 1).mean_life,
    }
    check("textbook", found, r"(exponential|axles|twenty|gamma|pumps(?!.eta_from_rounded)).*")


def test_the_compressors(warehouse):
    summary = warehouse.run(SEEDS / "compressors")
    assert "90% at 12 months (4,800 operating hours) is not demonstrated" in str(summary)
    lives = lives_of(warehouse, "A")
    found = {"excerpt.counts": [lives.total_units, lives.failures, lives.total_units - lives.failures]}
    for name in ("weibull", "lognormal"):
        found |= figures(f"excerpt.{name}.mle", fit_distribution(lives, name, bounds="likelihood", confidence=0.9))
        found |= figures(f"excerpt.{name}.x_on_y", fit_distribution(lives, name, method="rrx"))
        found[f"excerpt.{name}.r"] = found[f"excerpt.{name}.x_on_y.r"]
    for row in shared_records("cases/compressors/published_mle_fits.csv"):
        model, mu, sigma, shape, scale = row.values()
        found |= figures(f"{model}.lognormal", given("lognormal", float(mu), float(sigma)))
        found |= figures(f"{model}.weibull", given("weibull", float(shape), float(scale)))
    check("compressors", found, r"excerpt\.(?!survivors_ignored).*|[A-G]\.(lognormal|weibull)\..*")


def test_the_electronics(warehouse):
    seeded(warehouse, "electronics", "life_data", "expert_answers")
    answers = Records(
        warehouse.sql("select age, failed_percent / 100 as share, expert from expert_answers").to_dict("list")
    )
    found = {}
    recipes = {f"{n}_from_{age}": (m, age) for n, m in (("x_on_y", "rrx"), ("y_on_x", "rry")) for age in (5, 52, 78)}
    for name, (method, age) in (recipes | {"grouped_mle": ("mle", 0)}).items():
        (fit,) = expert(answers, [], Context(), method=method, from_age=age).tables["expert_fits"]
        found |= {f"{name}_shape": fit.shape, f"{name}_scale": fit.scale}
    analysis = warehouse.analyze(
        "expert", shape=2.74, scale=217.47, age=[52, 104, 156, 260], pooled=True, resamples=300
    )
    fit, table = analysis["expert_fits"].iloc[0], analysis["expert_estimates"]
    joined, pooled = (table[table.source == source] for source in ("joined", "pooled"))
    lives, law = lives_of(warehouse, "product"), given("weibull", 2.74, 217.47)
    found |= {
        "population": lives.total_units,
        "censored_units": lives.total_units - lives.failures,
        "censored_percent": 100 * (1 - fit.recorded_share),
        "expert_weibull_mttf": fit.mttf,
        "expert_weibull_unreliability_52": law.failed_by(52).value,
        "warranty_unreliability_52": fit.recorded_share,
        "spliced_reliability": joined.estimate[1:].tolist(),
        "spliced_mttf_bounds": [joined.least.iloc[0], joined.most.iloc[0]],
        "mean_life_given_survival_to_52": joined.least.iloc[0] / (1 - fit.recorded_share),
    }
    check("electronics", found, "expert_fit|splice|population|censored_.*|expert_weibull_.*")
    assert (fit.expert_share, fit.agrees) == (pytest.approx(0.0306), False)
    assert "the experts fail their check" in " ".join(analysis.warnings)
    # The pool is one random draw, so it meets its expectation only to within its own error.
    assert pooled.estimate[1:].tolist() == pytest.approx([0.747328, 0.6677022, 0.5097444, 0.1491519], abs=0.004)
    half_width = (pooled.upper.iloc[0] - pooled.lower.iloc[0]) / 2
    assert half_width == pytest.approx(1.96 * 0.31, rel=0.15)  # seven times the thesis's, which divides by sqrt(50)


def test_the_electronics_pareto(warehouse):
    named = [
        {"failure_code": row["name"], "count": row["failures"]}
        for row in shared_records("cases/electronics/failure_pareto.csv")
    ]
    # The thesis gives only the total of the other 130 codes, each of which is smaller than these seven.
    rest = [{"failure_code": f"other {place}", "count": 4_779 / 130} for place in range(130)]
    warehouse.load("failure_counts", write_records("counts.csv", named + rest))
    table = warehouse.analyze("pareto", scope="failure_code")["pareto"].sort_values("cumulative_share")
    found = {
        "pareto_top7_failures": table.claims[:7].sum(),
        "pareto_percent": (100 * table.share[:7]).tolist(),
        "pareto_cumulative_percent": (100 * table.cumulative_share[:7]).tolist(),
        "codes_to_reach_80_percent": (table.cumulative_share < 0.8).sum() + 1,
    }
    check("electronics", found, "pareto_.*|codes_to_reach_80_percent")


@pytest.fixture
def air_conditioners(warehouse):
    return seeded(warehouse, "air-conditioners", "models", "failure_codes", "production", "claims")


def test_the_air_conditioners_split_and_mixture(air_conditioners):
    steps = air_conditioners.analyze("bimodal", scope="unit", cut=40, class_width=5)
    classes, ranks, split = (steps[f"bimodal_{name}"] for name in ("classes", "ranks", "split"))
    forms = air_conditioners.sql("from latest.mixture_fits").set_index("form")
    parts = air_conditioners.sql("from latest.mixture_components where form = 'mixture' order by component")
    late = split[split.population == 2]
    found = {
        "class_failures": classes.failures.tolist(),
        "class_hazards": classes.hazard.tolist(),
        "exponential_rate": classes.rate[0],
        "exponential_reliability_40": math.exp(-40 * classes.rate[0]),
        "subpopulation_sizes": split.groupby("population").failures.sum().tolist(),
        "simulated_ages": ranks.simulated_age.tolist(),
        "late_ages_moved_to_subpopulation_1": ranks[ranks.moved].age.tolist(),
        "subpopulation_2_ages": np.repeat(late.age, late.failures.astype(int)).tolist(),
        "mixture_loglik": forms.log_likelihood["mixture"],
        "mixture_weight_1": parts.share[0],
        "mixture_unreliability_52": parts.share @ stats.weibull_min(parts["shape"], scale=parts.scale).cdf(52),
    }
    for place in (0, 1):
        for name in ("shape", "scale"):
            found[f"mixture_{name}_{place + 1}"] = parts[name][place]
            found[f"subpopulation_{place + 1}_weibull_{name}"] = steps["bimodal_fits"][name][place]
    assert found["subpopulation_sizes"] == [60, 22]
    assert found["mixture_loglik"] == pytest.approx(-952.4202, abs=0.005)
    distances = steps["bimodal_tests"].query("distribution == 'weibull' and test == 'kolmogorov-smirnov'").statistic
    assert distances.tolist() == pytest.approx([0.1012, 0.0786], abs=1e-4)
    check("air-conditioners", found, "heuristic|mixture|split_fits")


def test_the_air_conditioners_fits(air_conditioners):
    lives = lives_of(air_conditioners, "RCA075B")
    failed, ages, curve = lives.is_failure, lives.age_from, survival_curve(lives)
    implied = [
        float(row["age_weeks"])
        for row in shared_records("cases/air-conditioners/condenser_claims.csv")
        if row["claim_id"] in ("5", "50", "61")
    ]
    variants = {
        "": lives,
        "drop_zero_weeks_": Lives(ages, lives.age_to, lives.units - failed * (ages[:, None] == implied).sum(axis=1)),
        "end_78_": Lives(ages + ~failed, lives.age_to, lives.units),
        "cap_52_": Lives(np.minimum(ages, 52), np.where(ages > 52, np.inf, lives.age_to), lives.units),
    }
    found = {
        "survivors": lives.total_units - lives.failures,
        "exposure_unit_weeks": ages @ lives.units,
        "weibull_shape_ci_wald_on_log": list(fit_distribution(lives).parameters()["shape"][1:]),
        "kaplan_meier_unreliability_52": curve.failed_by(52).value,
        "kaplan_meier_unreliability_52_ci_loglog": list(curve.failed_by(52)[1:]),
        "kaplan_meier_greenwood_se_52": curve.std_error[curve.age == 52][0],
        "at_risk_52": curve.at_risk[curve.age == 52][0],
    }
    for variant, own in variants.items():
        for name in ("weibull", "lognormal", "exponential"):
            fit = fit_distribution(own, name)
            found |= {f"{variant}{name}_{parameter}": e.value for parameter, e in fit.parameters().items()}
            found |= {f"{variant}{name}_unreliability_{age}": fit.failed_by(age).value for age in (52, 156)}
            found[f"{variant}{name}_loglik"] = fit.log_likelihood
    found["mttf_from_published_unbiased_pairs"] = [
        given("weibull", *pair).mean_life for pair in ((1.6245, 2080.014), (12.7205, 91.643))
    ]
    check("air-conditioners", found, "standard|variants|mttf_from_published_unbiased_pairs")
