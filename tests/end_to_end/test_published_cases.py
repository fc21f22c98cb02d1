"""The life-data figures of four published studies. The inputs are in seeds/, the answers in tests/fixtures/published/.

docs/published-figures.md explains each difference from the printed figures. The fifth study, of tractors, is tested
in tests/analyzers/test_nhpp.py.
"""

import math
import re
from datetime import date

import numpy as np
import pytest
from scipy import stats

from helpers import SEEDS, expected_figures, load_seeds, rows, seed_records, value
from relwarehouse.plugin import Context, Records
from relwarehouse.stats import Fit, Lives, fit_distribution, plotting_positions, survival_curve
from relwarehouse_plugins.expert import expert


def assert_expected(case, found, pattern):
    """Check `found` against every expected figure of the case whose name or group matches the pattern."""
    selected = {
        name: figure
        for name, figure in expected_figures(case).items()
        if re.fullmatch(pattern, name) or re.fullmatch(pattern, figure.get("group", ""))
    }
    assert selected
    for name, figure in selected.items():
        assert found[name] == pytest.approx(figure["value"], abs=figure["tolerance"]), name


def lives_of(warehouse, model):
    frame = warehouse.sql("from life_table where model = ? and scope = 'unit' and life = 1", [model])
    return Lives(frame.age_from, frame.age_to, frame.units)


def published_fit(name, first, second, threshold=0):
    """A fit with published parameters: a Weibull's shape and scale, or a lognormal's mu and sigma."""
    mu, sigma = (first, second) if name == "lognormal" else (math.log(second), 1 / first)
    return Fit(name, "ok", 0, 0, 0, mu=mu, sigma=sigma, threshold=threshold)


def fit_figures(prefix, fit, ages=()):
    """The figures of a fit, under the names that the expected figures have."""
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
    return {f"{prefix}.{name}": figure for name, figure in found.items()}


@pytest.mark.slow
def test_the_textbooks_fits_and_ranks(warehouse):
    load_seeds(warehouse, "textbook", "life_data")
    axles, items, pumps = (lives_of(warehouse, model) for model in ("axles", "items", "pumps"))
    found = fit_figures("exponential", Fit("exponential", "ok", 0, 0, 0, mu=-math.log(0.005), sigma=1), [50])
    for name, method in (("y_on_x", "rry"), ("x_on_y", "rrx"), ("mle", "mle")):
        found |= fit_figures(f"twenty.{name}", fit_distribution(items, method=method), [1000, 1330])
        for ending, distribution in (("", "weibull"), ("_3p", "weibull3")):
            fit = fit_distribution(axles, distribution, method=method)
            found |= fit_figures(f"axles.{name}{ending}", fit, [100_000, 200_000])
    for name, fit in {
        "regression": fit_distribution(pumps, "weibull3", method="rry", threshold=1050),
        "mle_fixed_t0": fit_distribution(pumps, "weibull3", threshold=1050),
        "mle_free_t0": fit_distribution(pumps, "weibull3"),
        "published_parameters": published_fit("weibull3", 2.018, 424.24, 1050),
    }.items():
        found |= fit_figures(f"pumps.{name}", fit, [1350, 1400])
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
        "gamma_1.5": published_fit("weibull", 2, 1).mean_life,
    }
    assert_expected("textbook", found, ".*")


@pytest.mark.slow
def test_the_compressors_fits_and_lives(warehouse):
    summary = warehouse.run(SEEDS / "compressors")
    assert "90% at 12 months (4,800 operating hours) is not demonstrated" in str(summary)
    lives = lives_of(warehouse, "A")
    found = {"excerpt.counts": [lives.total_units, lives.failures, lives.total_units - lives.failures]}
    for name in ("weibull", "lognormal"):
        found |= fit_figures(f"excerpt.{name}.mle", fit_distribution(lives, name, bounds="likelihood", confidence=0.9))
        found |= fit_figures(f"excerpt.{name}.x_on_y", fit_distribution(lives, name, method="rrx"))
        found[f"excerpt.{name}.r"] = found[f"excerpt.{name}.x_on_y.r"]
    for row in seed_records("compressors/published_fits.csv"):
        name = row["distribution"]
        parameters = (float(row[column]) for column in (("mu", "sigma") if name == "lognormal" else ("shape", "scale")))
        found |= fit_figures(f"{row['model']}.{name}", published_fit(name, *parameters))
    assert_expected("compressors", found, r"excerpt\..*|[A-G]\.(lognormal|weibull)\..*")


@pytest.mark.slow
def test_the_electronics_expert_fits_and_joined_curve(warehouse):
    load_seeds(warehouse, "electronics", "life_data", "expert_answers")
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
    lives, experts = lives_of(warehouse, "product"), published_fit("weibull", 2.74, 217.47)
    found |= {
        "population": lives.total_units,
        "censored_units": lives.total_units - lives.failures,
        "censored_percent": 100 * (1 - fit.recorded_share),
        "expert_weibull_mttf": fit.mttf,
        "expert_weibull_unreliability_52": experts.failed_by(52).value,
        "warranty_unreliability_52": fit.recorded_share,
        "spliced_reliability": joined.estimate[1:].tolist(),
        "spliced_mttf_bounds": [joined.least.iloc[0], joined.most.iloc[0]],
        "mean_life_given_survival_to_52": joined.least.iloc[0] / (1 - fit.recorded_share),
    }
    assert_expected("electronics", found, "expert_fit|splice|population|censored_.*|expert_weibull_.*")
    assert (fit.expert_share, fit.agrees) == (pytest.approx(0.0306), False)
    assert "the experts fail their check" in " ".join(analysis.warnings)
    # The pooled sample is one random draw, so it matches the expected values only to within its sampling error.
    assert pooled.estimate[1:].tolist() == pytest.approx([0.747328, 0.6677022, 0.5097444, 0.1491519], abs=0.004)
    half_width = (pooled.upper.iloc[0] - pooled.lower.iloc[0]) / 2
    # This is seven times the half-width in the thesis, which divides the standard error by sqrt(50).
    assert half_width == pytest.approx(1.96 * 0.31, rel=0.15)


def test_the_electronics_pareto(warehouse):
    load_seeds(warehouse, "electronics", "failure_counts")
    table = warehouse.analyze("pareto", scope="failure_code")["pareto"].sort_values("cumulative_share")
    found = {
        "pareto_top7_failures": table.claims[:7].sum(),
        "pareto_percent": (100 * table.share[:7]).tolist(),
        "pareto_cumulative_percent": (100 * table.cumulative_share[:7]).tolist(),
        "codes_to_reach_80_percent": (table.cumulative_share < 0.8).sum() + 1,
    }
    assert_expected("electronics", found, "pareto_.*|codes_to_reach_80_percent")


@pytest.fixture
def air_conditioners(warehouse):
    return load_seeds(warehouse, "air-conditioners", "models", "failure_codes", "production", "claims")


@pytest.mark.slow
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
    assert_expected("air-conditioners", found, "heuristic|mixture|split_fits")


@pytest.mark.slow
def test_the_air_conditioners_fits(air_conditioners):
    lives = lives_of(air_conditioners, "RCA075B")
    failed, ages, curve = lives.is_failure, lives.age_from, survival_curve(lives)
    # The ages, in weeks, of the three claims from weeks with no production.
    implied = [
        (date.fromisoformat(row["failure_date"]) - date.fromisoformat(row["production_date"])).days / 7
        for row in seed_records("air-conditioners/claims.csv")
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
    for variant, varied_lives in variants.items():
        for name in ("weibull", "lognormal", "exponential"):
            fit = fit_distribution(varied_lives, name)
            found |= {f"{variant}{name}_{parameter}": e.value for parameter, e in fit.parameters().items()}
            found |= {f"{variant}{name}_unreliability_{age}": fit.failed_by(age).value for age in (52, 156)}
            found[f"{variant}{name}_loglik"] = fit.log_likelihood
    found["mttf_from_published_unbiased_pairs"] = [
        published_fit("weibull", *pair).mean_life for pair in ((1.6245, 2080.014), (12.7205, 91.643))
    ]
    assert_expected("air-conditioners", found, "standard|variants|mttf_from_published_unbiased_pairs")


@pytest.mark.slow
def test_the_air_conditioner_demo_counts_every_unit_and_warns_of_its_limits(warehouse):
    """The figures were recomputed from the thesis's tables, because its published fits cannot be reproduced."""
    summary = warehouse.run(SEEDS / "air-conditioners")
    for subject in ("all", "condenser"):
        where = f"where subject = '{subject}'"
        assert rows(
            warehouse, f"select sum(units), sum(units) filter (age_to is not null) from life_table {where}"
        ) == [(94_042, 82)]
        weibull = dict(
            rows(
                warehouse,
                f"select parameter, estimate from latest.life_fit_parameters {where} and distribution = 'weibull'",
            )
        )
        assert (round(weibull["shape"], 4), round(weibull["scale"], 1)) == (1.5073, 4793.4)
    likelihoods = dict(
        rows(warehouse, "select distribution, log_likelihood from latest.life_fits where scope = 'unit'")
    )
    assert likelihoods == pytest.approx({"exponential": -966.548, "weibull": -958.840, "lognormal": -957.546}, abs=1e-3)
    assert value(warehouse, "select distribution from latest.life_fits where scope = 'unit' and best") == "lognormal"
    at_52 = "select 1 - reliability, 1 - upper, 1 - lower, at_risk from latest.survival_curves where scope = 'unit' and age = 52"
    assert rows(warehouse, at_52) == [pytest.approx((0.0009548834, 0.0007370846, 0.001236999, 30_874), rel=1e-6)]
    assert rows(warehouse, "select claim_id from claim_ages where is_implied order by claim_id") == [
        ("5",),
        ("50",),
        ("61",),
    ]
    warnings = " ".join(summary.warnings)
    assert "claims 5, 50 and 61" in warnings
    assert "condenser claims only" in warnings
    assert "No warranty is loaded" in warnings
