"""The analyzers `published` and `published-fits`, against sums by hand, SciPy and simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from helpers import rows, write_table
from relwarehouse import RelwarehouseError
from relwarehouse.plugin import LifeData
from relwarehouse_plugins._common.given_life import given_fit
from relwarehouse_plugins.published.printed import Printed
from relwarehouse_plugins.published_fits.table_rows import expected_failures

LIVES = "model,age,status,count,age_unit / M,10,failed,1,hours / "
LIVES += "M,20,failed,1,hours / M,30,failed,1,hours / M,40,survived,6,hours"
RATE = "life_fit_parameters.estimate,distribution=exponential; method=mle"


@pytest.mark.parametrize(
    ("printed", "ours", "written", "agrees"),
    [
        ("0.8030", 0.80304, "0.8030", True),
        ("0.8030", 0.80306, "0.8031", False),
        ("41%", 0.4044, "40.4%", False),
        ("2,079.8", 24026.53, "24,026.5", False),
        ("3.22e-7", 3.2214e-7, "3.22e-07", True),
        ("-2.08", -2.0849, "-2.08", True),
        ("60", 60, "60", True),
        ("0", 0.0, "0", True),
        ("Propeller fan", "propeller_fan", "propeller fan", True),
        ("yes", False, "no", False),
        ("1,5", 1.5, "1.5", False),
        (None, 2222.22222, "2,222.2", None),
    ],
)
def test_ours_is_written_and_judged_by_the_digits_printed(printed, ours, written, agrees):
    figure = Printed.of(printed)
    assert (figure.written_alike(ours), figure.agrees_with(ours)) == (written, agrees)


@pytest.mark.slow
def test_figures_follow_the_results_and_a_missing_one_is_named(load):
    warehouse = load(
        life_data=LIVES,
        published_figures=f"figure,published,model,result,match,study_options,why / Rate,0.010,M,{RATE},,unused / "
        f"Wrong rate,0.05,M,{RATE},,It left the survivors out. / "
        "Best,weibull,M,life_fits.distribution,best=true,distribution=weibull, / "
        "Several,1,M,life_fits.b10,,, / Column,1,M,life_fits.b11,,, / Table,1,M,nhpp_fits.beta,,, / "
        f"Option,0.01,M,{RATE},colour=red,",
    )
    warehouse.analyze("fit", distribution=["exponential", "lognormal"], simulations=0)
    analysis = warehouse.analyze("published")
    table = analysis["published_comparisons"].set_index("figure")
    assert table.our_value["Rate"] == pytest.approx(3 / 300)
    assert (table.agrees["Rate"], table.agrees["Wrong rate"]) == (True, False)
    assert table.why.dropna().to_dict() == {"Wrong rate": "It left the survivors out."}
    assert "2 rows of life_fits match; they differ in distribution" in table.status["Several"]
    assert table.status["Column"] == "not found: life_fits has no column b11"
    assert table.status["Table"] == "not found: no analyzer has stored a table nhpp_fits"
    assert table.status["Option"].startswith("not found with study_options: fit has no option colour")
    assert (table.by_study_method["Best"], table.reproduced["Best"]) == ("weibull", True)
    assert sum("our figure for" in text for text in analysis.warnings) == 4
    assert any("published as 0.05, and ours is 0.01. It left the survivors out." in text for text in analysis.findings)
    assert rows(warehouse, "select count(*) from runs where analyzer = 'fit'") == [(1,)]  # the rerun is not stored

    warehouse.load("life_data", write_table("life_data.csv", LIVES.replace("40,survived,6", "0,survived,6")))
    warehouse.analyze("fit", simulations=0)
    again = warehouse.analyze("published")["published_comparisons"].set_index("figure")
    assert (again.agrees["Rate"], again.agrees["Wrong rate"]) == (False, True)


@pytest.mark.parametrize(
    ("kind", "table", "message"),
    [
        ("published_figures", "figure,model,result / F,M,b10", "a table and a column"),
        ("published_figures", "figure,model,result,match / F,M,life_fits.b10,best", "match must be pairs"),
        ("published_fits", "model,distribution,shape / M,weibull,2", "needs shape and scale"),
        ("published_fits", "model,distribution,mu,sigma,rate / M,lognormal,-1,2,3", "and no other parameter"),
    ],
)
def test_a_bad_row_is_refused(load, kind, table, message):
    with pytest.raises(RelwarehouseError, match=message):
        load(**{kind: table})


def test_what_published_fits_imply_and_their_check_against_the_records(load):
    warehouse = load(
        life_data=LIVES,
        published_fits="model,label,distribution,shape,scale,threshold,mu,sigma,rate,age_unit / "
        "M,fair,exponential,,,,,,0.02, / M,hopeful,exponential,,,,,,0.0001,hours / M,other,exponential,,,,,,1,days / "
        "N,,weibull,2,100,5,,,,hours / N,,lognormal,,,,4,0.5,,hours",
    )
    analysis = warehouse.analyze("published-fits", age=25, target=0.95)
    lives = analysis["published_lives"]
    checked = lives[lives.model == "M"].set_index("label")
    assert checked.expected_failures["fair"] == pytest.approx(0.02 * 300)
    assert checked.p_value["fair"] == pytest.approx(2 * stats.poisson.cdf(3, 6))
    assert checked.p_value["hopeful"] == pytest.approx(2 * stats.poisson.sf(2, 0.03))
    assert checked.status[["fair", "hopeful"]].tolist() == ["ok", "the records contradict this fit"]
    assert checked.status["other"].startswith("not checked: its ages are in days")
    references = {"weibull": stats.weibull_min(2, 5, 100), "lognormal": stats.lognorm(0.5, scale=math.exp(4))}
    surviving = analysis["published_reliabilities"].query("model == 'N'").set_index("distribution")
    for name, reference in references.items():
        row = lives[(lives.model == "N") & (lives.distribution == name)].iloc[0]
        assert [row.b1, row.b10, row["mean"]] == pytest.approx([*reference.ppf([0.01, 0.1]), reference.mean()])
        assert surviving.reliability[name] == pytest.approx(reference.sf(25))
    assert surviving.meets_target.to_dict() == {"weibull": True, "lognormal": False}


def test_the_true_distribution_expects_the_failures_of_coarse_and_truncated_lives():
    random = np.random.default_rng(0)
    life, entry = 100 * random.weibull(2, 200_000), random.choice([0, 50], 200_000)
    life, entry = life[life > entry], entry[life > entry]
    age_from = np.minimum(life // 50 * 50, 150)
    lives = LifeData(age_from, np.where(life < 150, age_from + 50, np.inf), 1, entry)
    expected = expected_failures(given_fit("weibull", {"shape": 2, "scale": 100}), lives)
    assert expected == pytest.approx(lives.failures, rel=0.01)
