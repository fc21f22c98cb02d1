import pytest

from helpers import rows

CLAIMS = (
    "claim_id,model,failure_date,failure_code,cost,in_warranty / 1,M,2024-01-01,a,10,yes / 2,M,2024-01-02,a,10,yes / "
    "3,M,2024-01-03,a,500,no / 4,M,2024-01-04,b,60,yes / 4,M,2024-01-04,c,10,yes / 4,M,2024-01-04,,10,yes"
)


def test_ranks_by_count_and_by_cost_by_hand(load):
    # Claim 3 is out of warranty and costs nothing; claim 4's uncoded 10 is shared by b and c.
    warehouse = load(claims=CLAIMS, failure_codes="failure_code,component / a,pump / b,fan / c,fan")
    warehouse.analyze("pareto")
    columns = "subject, claims, share, cumulative_share, cost, cost_rank, cumulative_cost_share"
    assert rows(warehouse, f"select {columns} from latest.pareto where scope = 'failure_code' order by rank") == [
        pytest.approx(("a", 3, 0.6, 0.6, 20, 2, 0.85)),
        pytest.approx(("b", 1, 0.2, 0.8, 65, 1, 0.65)),
        pytest.approx(("c", 1, 0.2, 1.0, 15, 3, 1.0)),
    ]
    assert rows(
        warehouse, "select subject, claims, cost from latest.pareto where scope = 'component' order by rank"
    ) == [
        ("pump", 3, 20),
        ("fan", 1, 80),
    ]


def test_one_subject_keeps_its_share_of_all(load):
    table = load(claims=CLAIMS).analyze("pareto", subject="b")["pareto"]
    assert table[["subject", "share"]].values.tolist() == [["b", 0.2]]


def test_repairs_stand_in_for_a_missing_cost_and_a_gap_is_said(load):
    warehouse = load(
        claims="claim_id,model,failure_date,component,cost / 1,M,2024-01-01,pump,10 / 2,M,2024-01-01,pump, / 3,M,2024-01-01,fan,",
        repairs="claim_id,cost / 1,999 / 2,4 / 2,3",
    )
    analysis = warehouse.analyze("pareto", scope="component")
    assert analysis["pareto"].cost.tolist() == [17, 0]
    assert any("no cost is known for 1 claim" in warning for warning in analysis.warnings)
