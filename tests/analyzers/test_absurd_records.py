"""One mistyped claim moves no reserve, and is named."""

import numpy as np
import pandas as pd
import pytest

from changing_fleets import load_fleets, simulate
from warranty_helpers import copied, load_frames

TEN_YEARS = pd.DateOffset(years=10)


@pytest.fixture(scope="module")
def fleet(empty_file, tmp_path_factory):
    tables, _ = simulate(11, units=3000)
    claims = tables["claims"]
    days = (claims.failure_date - tables["units"].set_index("serial").sale_date[claims.serial].to_numpy()).dt.days
    claims["usage"] = np.ceil(days * np.random.default_rng(0).lognormal(3.5, 0.5, len(days)))
    tables["warranties"]["usage_limit"] = 30_000
    warehouse = load_fleets(copied(empty_file, tmp_path_factory.mktemp("absurd")), tables)
    return warehouse, claims, warehouse.analyze("reserve")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "slip", "check"),
    [
        ("failure_date", lambda day: day - TEN_YEARS, "absurd dates"),
        ("report_date", lambda day: day - TEN_YEARS, "absurd dates"),
        ("report_date", lambda day: day + pd.DateOffset(years=1), "absurd dates"),
        ("cost", lambda cost: 1000 * cost, "absurd costs"),
        ("cost", lambda cost: -1000 * cost, "absurd costs"),
        ("usage", lambda usage: 1000 * usage, "absurd meter readings"),
        ("usage", lambda usage: usage / 1000, "absurd meter readings"),
    ],
)
def test_a_slip_is_named_and_steers_nothing(fleet, column, slip, check):
    warehouse, claims, clean = fleet
    row = claims.index[(claims.failure_date < "2024-05-01") & claims.usage.between(3000, 20_000)][0]
    slipped = claims.copy()
    slipped.loc[row, column] = slip(claims.loc[row, column])
    result = load_frames(warehouse, claims=slipped).analyze("reserve")
    for figure in ("reserve", "reserve_upper", "cost_per_unit"):
        assert result["reserves"][figure][0] == pytest.approx(clean["reserves"][figure][0], rel=0.02)
    named = f"claim {claims.claim_id[row]} ("
    assert sum(named in text for text in result.warnings) == 1
    assert warehouse.check().set_index("check").examples[check].startswith(named)
    assert "absurd" not in " ".join(clean.warnings)


@pytest.mark.slow
def test_an_absurd_cost_is_still_paid_and_prices_no_warranty(fleet):
    warehouse, claims, _ = fleet
    slipped = claims.assign(cost=claims.cost.where(claims.usage != claims.usage.min(), 250_000))
    load_frames(warehouse, claims=slipped)
    assert warehouse.analyze("reserve")["reserves"].paid[0] == pytest.approx(slipped.cost.sum())
    terms = warehouse.analyze("warranty-terms", months=12, scope="unit")["warranty_terms"]
    assert list(terms.cost / terms.claims) == pytest.approx([200] * len(terms), rel=0.1)


@pytest.mark.slow
def test_dear_repairs_that_recur_and_a_long_tail_of_costs_are_believed(warehouse):
    tables, _ = simulate(12, units=6000)
    claims = tables["claims"]
    claims["cost"] = np.where(claims.index % 40 == 0, 30_000, claims.cost)
    claims.loc[1::2, ["component", "cost"]] = [
        ("fan", cost) for cost in np.random.default_rng(0).lognormal(4, 1.5, len(claims) // 2)
    ]
    assert load_fleets(warehouse, tables).sql("from cost_limits").empty


@pytest.mark.slow
def test_a_rare_modes_cost_is_judged_among_all_the_models_claims(warehouse):
    tables, _ = simulate(12, units=2000)
    tables["claims"].loc[:1, ["component", "cost"]] = [("lamp", 90_000), ("frame", 900)]
    assert list(load_fleets(warehouse, tables).sql("from cost_limits").component) == ["lamp"]
