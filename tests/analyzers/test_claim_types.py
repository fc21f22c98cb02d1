"""How `pareto` and `nhpp` treat claim types, pending claims and currencies."""

import pytest

# Four units are a year old and four are new, so each warranty claim of the first year is to come once more.
FLEET = {
    "models": "model,observed_to / M,2022-12-31",
    "units": " / ".join(
        ["serial,model,sale_date", *(f"A{n},M,2021-12-31" for n in range(4)), *(f"B{n},M,2022-12-31" for n in range(4))]
    ),
    "warranties": "model,months / M,12",
}
CLAIMS = (
    "claim_id,serial,failure_date,component,cost,currency,claim_type,status / "
    "1,A0,2022-03-01,pump,100,EUR,warranty,approved / 2,A1,2022-04-01,pump,60,EUR,warranty,pending / "
    "3,A2,2022-05-01,pump,500,EUR,goodwill,approved / 4,A3,2022-06-01,fan,40,EUR,warranty,approved / "
    "5,B0,2022-12-01,fan,7,EUR,pre_delivery,approved / "
    + " / ".join(f"{6 + n},A{n},2022-02-01,switch,1000,EUR,campaign,approved" for n in range(4))
)


def texts(analysis):
    return " ".join(analysis.findings)


@pytest.mark.slow
def test_campaigns_are_not_ranked_and_only_warranty_claims_are_projected(load):
    analysis = load(**FLEET, claims=CLAIMS).analyze("pareto")
    columns = ["subject", "claims", "share", "vital_few", "no_fault", "unranked_claims", "cost", "cost_rank", "pending"]
    assert analysis["pareto"][[*columns, "unranked_cost", "projected_cost"]].values.tolist() == [
        ["pump", 3, 0.75, True, 0, 0, 660, 1, 60, 0, pytest.approx(660 + 160)],
        ["fan", 2, 0.25, True, 0, 1, 47, 2, 0, 7, pytest.approx(47 + 40)],
        ["switch", 4, 0, False, 0, 4, 4000, 3, 0, 4000, 4000],
    ]
    assert "94% of the EUR 700 that warranty and goodwill claims cost" in texts(analysis)
    assert "Claims for EUR 60 are still pending" in texts(analysis)
    assert "leaves out 5 campaign or pre-delivery claims (EUR 4,010)" in texts(analysis)


@pytest.mark.slow
def test_pareto_by_a_claims_attribute_gives_counts_and_costs_alone(load):
    table = load(**FLEET, claims=CLAIMS).analyze("pareto", by="claim_type")["pareto"]
    assert sorted(table[["group_value", "subject", "claims", "share", "no_fault", "cost"]].values.tolist()) == [
        ["campaign", "switch", 4, 1, 0, 4000],
        ["goodwill", "pump", 1, 1, 0, 500],
        ["pre_delivery", "fan", 1, 1, 0, 7],
        ["warranty", "fan", 1, pytest.approx(1 / 3), 0, 40],
        ["warranty", "pump", 2, pytest.approx(2 / 3), 0, 160],
    ]
    assert table[["per_1000", "projected_cost"]].isna().all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("fleet", [FLEET, {}], ids=["with a population", "claims alone"])
def test_a_missing_exchange_rate_empties_the_costs_and_is_named_as_the_cause(load, fleet):
    warehouse = load(
        **fleet,
        claims="claim_id,serial,model,failure_date,component,cost,currency / 1,A0,M,2022-03-01,pump,100,EUR / "
        "2,A1,M,2022-04-01,fan,900,SEK",
    )
    analysis = warehouse.analyze("pareto")
    assert analysis["pareto"][["cost", "pending", "unranked_cost", "projected_cost"]].isna().all(axis=None)
    assert any(
        "no cost is given by component, because an exchange rate is missing" in text for text in analysis.warnings
    )
    if fleet:
        analysis = warehouse.analyze("nhpp")
        assert analysis["mcf"].mean_cost.isna().all()
        assert any("cumulative cost, because an exchange rate is missing" in text for text in analysis.warnings)
