import pytest

from helpers import SEEDS, expected_figures, rows
from relwarehouse import RelwarehouseError

CLAIMS = (
    "claim_id,model,failure_date,failure_code,cost,in_warranty / 1,M,2024-01-01,a,10,yes / 2,M,2024-01-02,a,10,yes / "
    "3,M,2024-01-03,a,500,no / 4,M,2024-01-04,b,60,yes / 4,M,2024-01-04,c,10,yes / 4,M,2024-01-04,,10,yes"
)


@pytest.mark.slow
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


def test_the_compressors_610_failures_from_a_plain_table(warehouse):
    warehouse.load("failure_counts", SEEDS / "compressors" / "failure_counts.csv")
    table = warehouse.analyze("pareto", model="A to G")["pareto"]
    assert table.claims.sum() == 610
    assert table.vital_few.tolist() == [True] * 5 + [False] * 2
    figures = expected_figures("compressors")
    for row in table.itertuples():
        expected = [figures[f"pareto.{row.subject}.{name}_pct"]["value"] / 100 for name in ("share", "cumulative")]
        assert [row.share, row.cumulative_share] == pytest.approx(expected, rel=1e-6)


def test_the_pooled_rest_is_ranked_last_and_is_never_vital(load):
    analysis = load(failure_counts="category,count,is_rest / a,3, / the rest,5,yes / b,2,no").analyze("pareto")
    table = analysis["pareto"]
    assert (table.subject.tolist(), table.vital_few.tolist()) == (["a", "b", "the rest"], [True, True, False])
    assert table.cumulative_share.tolist() == pytest.approx([0.3, 0.5, 1])
    assert "code a has 30% of claims and code b 20%. The top 2 codes account for 50%." in analysis.findings[0]


@pytest.mark.slow
def test_the_vital_few_end_where_their_share_is_reached(load):
    warehouse = load(failure_counts="category,count,cost / a,5,1 / b,3,1 / c,2,8")
    table = warehouse.analyze("pareto")["pareto"]
    assert (table.vital_few.tolist(), table.vital_cost.tolist()) == ([True, True, False], [False, False, True])
    assert warehouse.analyze("pareto", vital_share=0.5)["pareto"].vital_few.sum() == 1


def test_plain_counts_are_never_added_to_claims(load):
    analysis = load(claims=CLAIMS, failure_counts="model,code,count / M,a,50").analyze("pareto")
    assert analysis["pareto"].claims.sum() == 5
    assert any("failure_counts by code are not used" in warning for warning in analysis.warnings)


@pytest.mark.slow
def test_a_claim_counts_once_for_a_subsystem_or_group(load):
    warehouse = load(
        claims=CLAIMS,
        failure_codes="failure_code,component / a,pump / b,fan / c,motor",
        components="component,parent / fan,blower / motor,air side / blower,air side",
        code_groups="code,group / b,noise / c,noise",
    )
    groups = warehouse.analyze("pareto")["pareto_groups"]
    assert groups[["scheme", "subject", "claims", "cost"]].values.tolist() == [
        ["subsystem", "pump", 3, 20],
        ["subsystem", "air side", 1, 80],
        ["group", "ungrouped", 3, 20],
        ["group", "noise", 1, 80],
    ]


def test_a_code_in_two_groups_is_refused(load):
    with pytest.raises(RelwarehouseError, match="row 3: code b is in both heat and noise"):
        load(code_groups="code,group / b,noise / b,heat")


@pytest.mark.slow
def test_equal_age_and_the_end_of_warranty_change_the_order(load):
    # 100 units have seen out their 91 days of cover, and 300 are 30 days old. `late` has only had time in the former.
    claims = ["2024-01-01,2024-01-11,early"] + ["2024-06-01,2024-06-11,early"] * 3 + ["2024-01-01,2024-03-01,late"] * 2
    warehouse = load(
        production="model,production_date,quantity / M,2024-01-01,100 / M,2024-06-01,300",
        models="model,observed_to / M,2024-07-01",
        warranties="model,months / M,3",
        failure_codes="failure_code,is_failure / nff,no",
        claims=" / ".join(
            ["model,production_date,failure_date,failure_code,cost"]
            + [f"M,{claim},10" for claim in [*claims, "2024-01-01,2024-02-20,nff"]]
        ),
    )
    table = warehouse.analyze("pareto", age=90)["pareto"]
    assert table.subject.tolist() == ["early", "late", "nff"]
    assert [table[column][1] for column in ("cost_rank", "rate_rank", "projected_rank")] == [2, 1, 1]
    assert table.per_1000.tolist() == pytest.approx([10, 20, 10])
    # The young units' cover runs to day 92, one day past the oldest age, where each rate is carried on as constant.
    to_come = [300 * 0.1 / 91, 300 * 0.2 * 92 / 91, 300 * 0.1 * 92 / 91]
    assert (table.projected_cost - table.cost).tolist() == pytest.approx(to_come)
    beyond = warehouse.analyze("pareto", age=200)
    assert beyond["pareto"].per_1000.isna().all()
    assert any("oldest age is 91 days" in warning for warning in beyond.warnings)
