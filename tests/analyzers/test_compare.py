"""The analyzer `compare`: its statistics against SciPy and a plain loop, and its verdicts on simulated fleets."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from helpers import SEEDS
from relwarehouse import RelwarehouseError
from relwarehouse.plugin import Context, Group, LifeData
from relwarehouse_plugins.compare import compare
from warranty_helpers import dates, load_frames


def fleet(name, life, end):
    return LifeData(np.minimum(life, end), np.where(life <= end, life, np.inf), group=Group(model=name))


def compared(*groups, **options):
    results = compare(list(groups), [], Context(), reference=groups[0].group.model, **options)
    return [row for result in results for row in result.tables.get("comparisons", ())]


def test_the_log_rank_test_matches_scipy_and_the_hazard_ratio_matches_a_plain_efron_loop():
    random = np.random.default_rng(0)
    groups = [fleet(name, random.geometric(p, 50), random.integers(3, 15, 50)) for name, p in (("A", 0.1), ("B", 0.2))]
    (row,) = compared(*groups)
    samples = [stats.CensoredData.right_censored(g.age_from, ~g.is_failure) for g in groups]
    assert row.p_value == pytest.approx(stats.logrank(*samples).pvalue)

    def loss(ratio):
        total = 0
        for age in range(1, 16):
            failed, at_risk = ([(g.age_to == age).sum() for g in groups], [(g.age_from >= age).sum() for g in groups])
            for j in range(sum(failed)):
                total += math.log(np.dot([1, ratio], at_risk) - j / sum(failed) * np.dot([1, ratio], failed))
            total -= failed[1] * math.log(ratio)
        return total

    best = optimize.minimize_scalar(loss, bounds=(0.1, 10), method="bounded")
    assert row.hazard_ratio == pytest.approx(best.x, rel=1e-4)
    assert [2 * (loss(bound) - best.fun) for bound in (row.lower, row.upper)] == pytest.approx([3.841459] * 2)


def test_a_young_fleet_is_not_better_for_being_young():
    random = np.random.default_rng(1)
    old, young = (fleet(name, 900 * random.weibull(3, 3_000), end) for name, end in (("old", 700), ("young", 60)))
    (row,) = compared(old, young)
    assert (row.verdict, row.up_to_age) == ("too early to tell", 60)


def test_a_group_with_no_failures_can_be_shown_to_be_better():
    before = LifeData([*range(1, 31), 100], [*range(1, 31), None], [1] * 30 + [970], group=Group(model="before"))
    (row,) = compared(before, LifeData(50, None, 1_000, group=Group(model="after")))
    assert (row.verdict, row.hazard_ratio, row.lower) == ("better", 0, 0)
    assert row.upper == pytest.approx(math.exp(3.841459 / 2 / 30) - 1, rel=0.03)


def test_equal_hazards_give_no_material_difference_and_crossing_hazards_differ_with_age():
    shares = (np.arange(2_000) + 0.5) / 2_000
    one, same, other = (fleet(str(k), stats.weibull_min(k).ppf(shares), 1.0) for k in (2, 2.001, 1.6))
    assert compared(one, same)[0].verdict == "no material difference"
    assert compared(one, other, confidence=0.999)[0].verdict == "differs with age"


@pytest.mark.slow
def test_the_simulated_design_fix_worked(warehouse):
    for kind in ("models", "warranties", "failure_codes", "units", "claims"):
        warehouse.load(kind, SEEDS / "simulated-fleet" / f"{kind}.csv")
    fan = {"model": "HP-100", "subject": "fan"}
    found = warehouse.analyze("compare", build_date="2024-01-01", confidence=0.99, **fan)
    (row,) = found["comparisons"].itertuples()
    assert row.lower < 0.2 < row.upper  # the hazard ratio that was simulated
    assert "the change worked" in " ".join(found.findings)
    by_design = warehouse.analyze("compare", by="design", reference="A", **fan)
    assert "allows for no other attribute" in by_design.findings[0]
    assert "analyze drivers" in by_design.findings[0]
    assert by_design["comparisons"].hazard_ratio[0] == pytest.approx(row.hazard_ratio)
    for options, message in (({}, "only one group"), ({"build_date": "2031-01-01"}, "on each side")):
        with pytest.raises(RelwarehouseError, match=message):
            warehouse.analyze("compare", **fan, **options)


def test_identical_products_with_two_modes_do_not_differ_because_one_fleet_is_younger():
    ages = np.arange(1.0, 701)
    hazard = (ages / 9e4) ** 0.6 + (ages / 1200) ** 4
    life = np.append(ages, np.inf)[np.searchsorted(hazard, -np.log1p(-(np.arange(4_000) + 0.5) / 4_000))]
    (row,) = compared(fleet("old", life, 700), fleet("young", life, 250))
    assert row.verdict != "differs with age"


def test_failures_are_counted_up_to_the_common_age():
    young = LifeData([10, 20, 50], [10, 20, None], [1, 1, 98], group=Group(model="young"))
    old = LifeData([80, 100], [80, None], [3, 97], group=Group(model="old"))
    (row,) = compared(young, old)
    assert (row.hazard_ratio, row.failures) == (0, 0)
    assert row.expected == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_unreported_claims_are_not_mistaken_for_a_fix(warehouse):
    random = np.random.default_rng(0)
    sold = random.integers(0, 730, 3_000)
    failed = sold + random.geometric(1 / 400, len(sold))
    reported = failed + random.geometric(1 / 90, len(sold))
    (known,) = np.nonzero(reported < 730)
    load_frames(
        warehouse,
        units={"serial": range(len(sold)), "model": "M", "production_date": dates(sold), "sale_date": dates(sold)},
        claims={"serial": known, "failure_date": dates(failed[known]), "report_date": dates(reported[known])},
    )
    options = {"build_date": "2023-07-01", "scope": "unit", "as_of": "2023-12-31"}
    uncorrected = warehouse.analyze("compare", **options)
    assert uncorrected["comparisons"].upper[0] < 1
    assert uncorrected["comparisons"].verdict[0] == "too early to tell"
    assert "may be the whole difference" in " ".join(uncorrected.warnings)
    assert warehouse.analyze("compare", reference="after", **options)["comparisons"].verdict[0] == "too early to tell"
    corrected = warehouse.analyze("compare", correct="reporting-lag", **options)
    assert corrected["comparisons"].verdict[0] != "better"
    assert "flatter" not in " ".join(corrected.warnings)
