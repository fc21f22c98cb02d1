"""A plugin's queries: their parameters, their as-of date, and the claims' attributes."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, NamedTuple

import pytest

from helpers import rows
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.plugin import Context, Finding, Query, Records, Result, analyzer

COSTS = Query(
    """select model, group_value, claim[$attribute] as level, sum(cost) as cost from assembled_claims as claim
    where cost >= $least and claim_id not in $without and report_date <= $as_of group by all order by all"""
)


class Cost(NamedTuple):
    level: str
    cost: float


@analyzer(scopes=["unit"], tables={"costs": Cost})
def costs(
    claims: Annotated[Records, COSTS],
    context: Context,
    *,
    attribute: str = "claim_dealer",
    least: float = 0,
    without: Sequence[str] = (),
    earlier: date | None = None,
) -> Result:
    if earlier:
        (claims,) = context.records(COSTS, earlier, parameters={"least": 15})
    findings = [Finding("Priced.", claims={attribute: claims["level"][0]}), Finding("Counted.")]
    return Result(tables={"costs": claims.columns}, findings=findings)


@pytest.fixture
def fleet(load):
    load(
        units="serial,model,sale_date,plant,dealer / A,M,2024-01-01,N,S1 / B,M,2024-01-01,S,S2 / C,M,2024-01-01,S,S2",
        claims="claim_id,serial,failure_date,report_date,cost,dealer,status / 1,A,2024-02-01,2024-02-02,10,D1,approved / "
        "2,B,2024-02-10,2024-02-11,20,D2,pending / 3,B,2024-02-20,2024-03-20,40,D1,approved / "
        "4,C,2024-02-20,2024-02-21,80,D1,rejected",
    )
    return Warehouse(plugins=[costs])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({}, [("D1", 50), ("D2", 20)]),
        ({"attribute": "dealer", "without": ["2"]}, [("S1", 10), ("S2", 40)]),
        ({"least": 15, "as_of": "2024-03-01"}, [("D2", 20)]),
        ({"where": "plant = 'S'"}, [("D1", 40), ("D2", 20)]),
        ({"by": "plant"}, [("D1", 10), ("D1", 40), ("D2", 20)]),
        ({"by": "status"}, [("D1", 50), ("D2", 20)]),
        ({"earlier": "2024-03-01"}, [("D2", 20)]),
    ],
)
def test_a_query_gets_options_and_attributes_for_the_date_and_slice(fleet, asked, expected):
    table = fleet.analyze("costs", **asked)["costs"]
    assert sorted(zip(table.level, table.cost, strict=True)) == expected
    assert set(table.as_of.astype(str)) == {asked.get("as_of", "2024-03-20")}


def test_a_findings_claims_are_stored_as_an_object(fleet):
    fleet.analyze("costs")
    stored = "select claims ->> '$.claim_dealer[0]', claims is null from latest.findings order by text"
    assert rows(fleet, stored) == [(None, True), ("D1", False)]


def test_the_claims_view_can_be_tried_in_plain_sql(fleet):
    assert rows(fleet, "select claim_id, plant, dealer, claim_dealer, as_of from assembled_claims order by all")[0] == (
        *("1", "N", "S1", "D1"),
        date(2024, 3, 20),
    )


@pytest.mark.slow
def test_a_users_table_keeps_the_name_of_the_claims_view(fleet):
    @analyzer(scopes=["unit"], tables={"own": Cost})
    def own(
        claims: Annotated[Records, COSTS],
        context: Context,
        *,
        attribute: str,
        least: float = 0,
        without: Sequence[str] = (),
    ) -> Result:
        (ours,) = context.sql("select sum(cost) as cost from temp.main.assembled_claims where cost > $least")
        return Result(tables={"own": [Cost(claims["level"][0], ours["cost"])]})

    fleet.sql(
        "drop view assembled_claims; create table assembled_claims as select 'M' as model, null as group_value, "
        "'mine' as tag, 1 as cost, 'x' as claim_id, date '2024-01-01' as report_date",
        write=True,
    )
    table = Warehouse(plugins=[own]).analyze("own", attribute="tag")["own"]
    assert table[["level", "cost"]].values.tolist() == [["mine", 70]]


def test_an_attribute_that_the_warehouse_lacks_is_named_with_those_that_it_has(fleet):
    with pytest.raises(RelwarehouseError, match=r'"dealr".*"dealer"'):
        fleet.analyze("costs", attribute="dealr")


def test_a_parameter_that_is_no_option_is_named(fleet):
    @analyzer(scopes=["unit"], tables={"lost": Cost})
    def lost(claims: Annotated[Records, Query("select model, '$text' from claims where cost > $lest")]) -> Result:
        return Result()

    with pytest.raises(RelwarehouseError, match=r"parameter \$lest, which is neither"):
        Warehouse(plugins=[lost]).analyze("lost")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "cost"),
    [
        ({"as_of": "2024-03-01"}, 30),
        ({"where": "plant = 'S'"}, 60),
        ({"as_of": "2024-03-01", "where": "plant = 'S'"}, 20),
    ],
)
def test_a_users_query_can_be_cut_like_an_analyzers(fleet, asked, cost):
    assert fleet.sql("select sum(cost) as cost from assembled_claims where cost > ?", [0], **asked).cost[0] == cost


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("from summary.claims", "cannot be applied to summary.claims"),
        ("from life_table(group_by := 'plant')", "without brackets"),
        ("from claims", "tables stay as they were loaded"),
        ("delete from claim_details", "read-only"),
    ],
)
def test_what_a_date_would_not_cut_is_refused(fleet, query, message):
    with pytest.raises(RelwarehouseError, match=message):
        fleet.sql(query, as_of="2024-03-01")


@pytest.mark.slow
def test_a_report_of_another_date_leaves_the_warehouse_alone(fleet):
    before = fleet.path.read_bytes()
    page = fleet.report("then.html", as_of="2024-03-01").read_text(encoding="utf-8")
    assert "2024-03-01" in page
    assert "2024-03-20" not in page
    assert fleet.path.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize(("column", "is_error"), [("region", False), ("claim.region", False), ("regoin", True)])
def test_run_passes_over_an_analyzer_whose_needed_column_is_missing(fleet, column, is_error):
    query = Query(f"select model, {column} from assembled_claims as claim", needs="claims with a region")

    @analyzer(scopes=["unit"], tables={})
    def regions(claims: Annotated[Records, query]) -> Result:
        return Result()

    warehouse = Warehouse(plugins=[regions])
    assert any("regions failed" in warning for warning in warehouse.run().warnings) == is_error
    with pytest.raises(RelwarehouseError, match="It needs claims with a region"):
        warehouse.analyze("regions")
