import math

import numpy as np
import pytest

from helpers import SEEDS
from relwarehouse_plugins.warranty_terms.policies import policy_claims
from warranty_helpers import fleets, load_frames, load_simulated, steady_tables


def test_policies_against_closed_forms():
    ages, covered = np.linspace(0, 2, 201), np.ones(200)
    found = {name: values[0] for name, values in policy_claims(ages[None, :], covered).items()}
    exponential = {"free-replacement": 2, "renewing": math.expm1(2), "pro-rata": 1 + math.expm1(-2) / 2}
    assert found == pytest.approx(exponential | {"failed": -math.expm1(-2)}, rel=1e-4)
    # The renewal function of a gamma life of shape 2 is t / 2 - (1 - exp(-2t)) / 4.
    gamma = policy_claims((ages - np.log1p(ages))[None, :], covered)["free-replacement"][0]
    assert gamma == pytest.approx(1 + math.expm1(-4) / 4, rel=1e-4)


@pytest.mark.slow
def test_the_air_conditioners_at_one_year_and_three(warehouse):
    """The shares failed are those of the case's recomputation."""
    for kind in ("production", "claims", "models", "failure_codes"):
        warehouse.load(kind, SEEDS / "air-conditioners" / f"{kind}.csv")
    result = warehouse.analyze("warranty-terms", age=[52, 156], scope="unit", claim_cost=100)
    terms = result["warranty_terms"].query("policy == 'free-replacement'").sort_values(["age", "distribution"])
    assert list(terms.failed) == pytest.approx([0.001074, 0.001109, 0.001093, 0.00322, 0.00488, 0.00571], rel=1e-3)
    assert list(terms.extrapolated) == [False] * 3 + [True] * 3
    assert list(terms.cost) == pytest.approx(list(100 * terms.failed), rel=0.01)
    assert (terms.claims_lower < terms.claims).all()
    assert "3 to 5.2 times" in result.findings[1]
    assert "156 weeks is 2.1 times the oldest age" in result.warnings[-1]


@pytest.mark.slow
def test_cost_comes_from_the_claims(warehouse):
    load_frames(warehouse, **steady_tables())
    terms = warehouse.analyze("warranty-terms", months=12, distribution="exponential")["warranty_terms"]
    days = 634 * 366 + 366 * 367 / 2
    assert terms.cost[0] == pytest.approx(50 * 366 / days * 365.25, rel=1e-4)
    assert "needs claims that state their usage" in warehouse.analyze("warranty-terms", usage_limit=1000).warnings[-1]


@pytest.mark.slow
def test_ages_that_are_not_time_need_an_age(load):
    warehouse = load(life_data="age / 100 / 200 / 400")
    assert "give --age" in warehouse.analyze("warranty-terms").warnings[-1]
    assert len(warehouse.analyze("warranty-terms", age=100, distribution="weibull")["warranty_terms"]) == 3


@pytest.mark.slow
def test_modes_are_fitted_apart_and_added(warehouse):
    """The codes differ in shape and cost, so the mix of claims changes with age."""
    simulated = fleets.simulate("weibull", 1, units=30_000)
    load_simulated(warehouse, simulated)
    terms = warehouse.analyze("warranty-terms", as_of="2025-06-30", months=36, scope="unit", distribution="weibull")
    failed = np.array([failed_by(1095.75) for failed_by, _ in fleets.FAMILIES["weibull"]])
    free = terms["warranty_terms"].iloc[0]
    assert (free.failed, free.cost) == pytest.approx((1 - np.prod(1 - failed), failed @ fleets.MEAN_COSTS), rel=0.07)


@pytest.mark.slow
def test_terms_are_priced_for_each_group(load):
    warehouse = load(
        units="serial,model,sale_date,plant / " + " / ".join(f"{n},M,2024-01-01,P{n % 2}" for n in range(60)),
        claims="serial,failure_date,cost / " + " / ".join(f"{n},2024-{n % 9 + 2:02}-11,5" for n in range(24)),
    )
    assert set(warehouse.analyze("warranty-terms", by="plant")["warranty_terms"].group_value) == {"P0", "P1"}
