"""What the charts and headlines of life data show, and what they must not."""

import json

import numpy as np
import pytest
from scipy import stats

from helpers import rows, write_records
from relwarehouse.plugin import LifeData
from relwarehouse_plugins._common.given_life import Population, given_fit
from relwarehouse_plugins.bimodal.figures import expected_by_population
from relwarehouse_plugins.survival import survival


def stored_figures(warehouse):
    figures = (json.loads(text) for (text,) in rows(warehouse, "select figure from latest.figures"))
    return {figure["title"]: figure for figure in figures}


def test_the_curves_of_a_fit_and_the_counts_on_its_plot(load):
    lines = " / ".join(f"{model},{age},failed,1" for model in "AB" for age in (12, 25, 31, 47))
    warehouse = load(life_data=f"model,age,status,count / {lines} / A,5,failed,1 / A,50,survived,20 / B,50,survived,9")
    analysis = warehouse.analyze("fit", distribution="weibull", curves=1, horizon=100)
    shape, scale = analysis["life_fit_parameters"].query("model == 'A'").estimate
    figures, reference = stored_figures(warehouse), stats.weibull_min(shape, scale=scale)
    assert [title for title in figures if title.startswith("B")] == ["B: Weibull probability plot"]
    assert "5 failures and 20 survivors" in figures["A: Weibull probability plot"]["caption"]
    assert f"shape {shape:.3g}" in figures["A: Weibull probability plot"]["series"][1]["name"]
    expected = {
        "reliability": reference.sf,
        "density": reference.pdf,
        "hazard": lambda x: reference.pdf(x) / reference.sf(x),
    }
    for name, function in expected.items():
        (figure,) = (figure for title, figure in figures.items() if title.endswith(f"({name})"))
        assert figure["series"][0]["y"] == pytest.approx(function(figure["series"][0]["x"]), rel=1e-5)
        assert "extrapolated beyond 50" in figure["caption"]


def test_no_life_is_quoted_from_a_rejected_fit_a_far_extrapolation_or_an_assumed_shape(warehouse):
    two_humps = [*np.linspace(9, 11, 20), *np.linspace(90, 110, 20)]
    records = [{"model": "humps", "age": age, "age_to": "", "status": "failed", "count": 1} for age in two_humps]
    records += [{"model": "rare", "age": age, "status": "failed", "count": 1} for age in (1, 4, 30, 70)]
    records += [{"model": "rare", "age": 100, "status": "survived", "count": 50_000}]
    records += [{"model": "coarse", "age": 0, "age_to": 52, "status": "failed", "count": 9_000}]
    records += [{"model": "coarse", "age": 52, "status": "survived", "count": 20_000}]
    warehouse.load("life_data", write_records("lives.csv", records))
    analysis = warehouse.analyze("fit")
    said = {text.partition(":")[0]: text for text in analysis.findings}
    assert not any("10% fail by" in text for text in said.values())
    assert "does not fit the data" in said["humps"]
    assert said["rare"].startswith("rare: 0.008% fail by 100")
    assert "cannot show how the failure rate changes" in said["coarse"]
    assert analysis["life_fits"].query("chosen").b10.notna().all()


def test_failures_within_an_interval_are_not_drawn_at_its_end():
    (result,) = survival([LifeData([0, 50], [50, np.inf], [20, 80])], [], class_width=10)
    assert result.tables["survival_classes"]["failures"].tolist() == pytest.approx([4] * 5)
    assert result.tables["survival_classes"]["reliability"][-1] == pytest.approx(0.8)
    (curve,) = result.figures[0].series
    assert np.interp(25, curve.x, curve.y) == pytest.approx(0.9)
    assert np.interp(25, curve.x, curve.lower) < 0.8
    assert np.interp(25, curve.x, curve.upper) == 1


def test_the_failures_that_a_mixture_expects_of_each_population():
    random, size = np.random.default_rng(0), 40_000
    is_weak = random.random(size) < 0.2
    life, end = np.where(is_weak, 10, 80) * random.weibull(2, size), random.uniform(0, 60, size)
    lives = LifeData(np.minimum(life, end), np.where(life < end, life, np.inf))
    populations = [
        Population(share, given_fit("weibull", {"shape": 2, "scale": scale})) for share, scale in ((0.2, 10), (0.8, 80))
    ]
    expected = expected_by_population(lives, populations, np.arange(0.0, 61, 10)).sum(axis=1)
    assert expected.tolist() == pytest.approx(
        [(is_weak & (life < end)).sum(), (~is_weak & (life < end)).sum()], rel=0.04
    )


@pytest.mark.slow
def test_a_cohort_of_one_unit_sets_no_scale(load):
    warehouse = load(
        sales="model,sale_date,quantity / M,2024-01-01,1 / M,2024-02-01,400 / M,2024-03-01,500",
        claims="model,sale_date,failure_date / M,2024-01-01,2024-01-11 / M,2024-02-01,2024-02-11 / M,2024-03-01,2024-03-11",
        models="model,observed_to / M,2024-06-30",
    )
    assert warehouse.analyze("cohorts")["cohort_cells"].claims_per_1000.max() == 1000
    chart, table = sorted(stored_figures(warehouse).values(), key=lambda figure: figure["kind"])
    assert max(y for series in chart["series"] for y in series["y"] if y) == 2.5
    assert "1 cohort of under 50 units is left out" in chart["caption"]
    assert [row[0] for row in table["shades"]] == [0, 1, 0.8]
