"""--where, several --by and --no-store, for our analyzers and for plugins."""

from pathlib import Path
from types import ModuleType
from typing import Annotated, NamedTuple

import duckdb
import pytest

from helpers import rows, value, write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.plugin import Context, InputField, InputKind, LifeData, Query, Records, Result, analyzer


class Count(NamedTuple):
    n: float


@analyzer(scopes=["unit"], tables={"tally": Count})
def tally(lives: LifeData, context: Context, *, query: str = "") -> Result:
    """The units, or the one value of a query."""
    count = next(iter(context.sql(query)[0].values())) if query else lives.units.sum()
    return Result(tables={"tally": [Count(count)]})


@analyzer(scopes=["unit"], tables={"after_fit": Count}, needs=["fit"], automatic=False)
def after_fit(lives: LifeData, context: Context) -> Result:
    """The failures behind the stored fit, and the rows of a table that nothing has created."""
    query = (
        "select max(failures) + (select count(*) from audits) as n from latest.life_fits semi join fits using (model)"
    )
    return Result(tables={"after_fit": [Count(context.sql(query)[0]["n"])]})


@analyzer(tables={"audited": Count}, automatic=False)
def audited(audits: Annotated[Records, Query("select model from audits")]) -> Result:
    """Reads only its own kind."""
    return Result(tables={"audited": [Count(1)]})


@analyzer(scopes=["unit"], tables={"by_claim": Count}, automatic=False)
def by_claim(
    claims: Annotated[Records, Query("select model, group_value, cost from claim_details")],
    windows: Annotated[list[Records], Query("select model, group_value, units from watched_ages", optional=True)],
) -> Result:
    """The cost of claims, if no survivors come with them."""
    return Result(tables={"by_claim": [Count(-1 if windows else claims["cost"].sum())]})


@analyzer(scopes=["unit"], tables={"own": Count}, automatic=False)
def own(lives: LifeData, *, where: int = 0, store: bool = False, currency: int = 0) -> Result:
    """Has options with the names of the host's."""
    return Result(tables={"own": [Count(lives.units.sum() + where + 1000 * store + currency)]})


@pytest.fixture
def fleet(load):
    """Units 0 to 11. Even ones are from plant A, and 0 to 3 are registered in ES. Units 0 to 6 have a claim."""
    warehouse = load(
        models="model,family / M,big",
        units="serial,model,sale_date,plant,power / "
        + " / ".join(f"{n},M,2024-01-01,{'AB'[n % 2]},{n}" for n in range(12)),
        registrations="serial,sale_date,market / " + " / ".join(f"{n},2024-01-02,ES" for n in range(4)),
        claims="claim_id,serial,failure_date,component,cost,status,shop,plant / "
        + " / ".join(
            f"K{n},{n},2024-0{n + 2}-15,pump,{2**n},{'open' if n < 2 else 'paid'},S{n % 3},X" for n in range(7)
        ),
        repairs="claim_id,end_date / K0,2024-02-20 / K1,2024-03-20",
    )
    plugin = ModuleType("plugin")
    plugin.audits = InputKind("audits", [InputField("model")], key=["model"])
    return Warehouse(warehouse.path, plugins=[tally, after_fit, audited, by_claim, own, plugin])


def by_group(warehouse, name="tally", **options):
    frame = warehouse.analyze(name, store=False, **options)[name.replace("-", "_")]
    return dict(zip(frame["group_value"], frame["n"], strict=True))


@pytest.mark.slow
def test_several_attributes_from_several_tables_make_one_group(fleet):
    assert by_group(fleet, by=["Plant", "market", "family"]) == {
        "A, ES, big": 2,
        "B, ES, big": 2,
        "A, (none), big": 4,
        "B, (none), big": 4,
    }
    query = "select count(*) from temp.main.assembled_units where group_value = 'A, ES'"
    assert by_group(fleet, by=["plant", "market"], where="power > 0", query=query)["B, ES"] == 1


@pytest.mark.slow
def test_values_with_the_separator_stay_apart_and_labels_name_each_attribute(load):
    warehouse = load(life_data='model,age,status,a,b / M,1,failed,"x, y",z / M,2,failed,x,"y, z" / M,3,failed,,')
    analysis = warehouse.analyze("survival", by=["a", "b"], scope="unit")
    assert set(analysis["survival_curves"]["group_value"]) == {'"x, y", z', 'x, "y, z"', "(none), (none)"}
    assert any('M (a x, b "y, z")' in text for text in analysis.findings)
    sliced = warehouse.analyze("survival", where="a = 'x'", scope="unit")
    assert "1 unit of 1 model" in sliced.summary


@pytest.mark.slow
def test_an_attribute_of_claims_splits_claims_but_not_survivors(fleet):
    assert by_group(fleet, "by-claim", by="shop") == {"S0": 1 + 8 + 64, "S1": 2 + 16, "S2": 4 + 32}
    assert by_group(fleet, "by-claim", by=["status", "plant"], where="power < 6") == {
        "pending, A": 1,
        "pending, B": 2,
        "approved, A": 4 + 16,
        "approved, B": 8 + 32,
    }
    with pytest.raises(RelwarehouseError, match="--by shop is an attribute of claims, and fit also needs"):
        fleet.analyze("fit", by="shop")


@pytest.mark.slow
def test_other_units_leave_the_loaded_tables_with_their_claims(fleet):
    condition = "plant = 'B' and family = 'big' -- odd"
    for table, count in {"units": 6, "claims": 3, "repairs": 1, "registrations": 2}.items():
        assert by_group(fleet, where=condition, query=f"select count(*) from {table}") == {None: count}, table
    assert by_group(fleet, where="power > 8 or sale_date > '2024-01-01'") == {None: 3 + 4}


@pytest.mark.slow
def test_a_slice_is_stored_with_its_condition_and_changes_neither_latest_nor_the_report(fleet):
    whole = fleet.analyze("tally")
    before = fleet.report("before.html").read_text(encoding="utf-8")
    sliced = fleet.analyze("tally", where="plant in ('A', 'Z')")
    assert sliced.summary.startswith("Only the units where plant in ('A', 'Z'). As of 2024-08-15: 6 units")
    assert 'No unit has the plant "Z". The plant is "A" or "B".' in sliced.warnings
    assert rows(fleet, "select condition, n from results.tally join runs using (run_id) order by run_id") == [
        (None, 12),
        ("plant in ('A', 'Z')", 6),
    ]
    assert fleet.report("after.html").read_text(encoding="utf-8") == before
    fleet.analyze("tally", where="plant = 'B'")
    assert fleet.prune_runs() == 1
    assert rows(fleet, "select run_id, n from latest.tally") == [(whole.run_id, 12)]


@pytest.mark.slow
def test_needed_runs_inherit_the_condition_and_are_what_latest_means_to_the_analyzer(fleet):
    fleet.analyze("fit")
    analysis = fleet.analyze("after-fit", where="plant = 'A'")
    assert analysis["after_fit"]["n"].tolist() == [4]
    assert not any("cannot be applied" in text for text in analysis.warnings)
    assert rows(fleet, "select analyzer from runs where condition is not null order by run_id") == [
        ("fit",),
        ("after-fit",),
    ]


@pytest.mark.slow
def test_no_store_leaves_the_file_unchanged(fleet, cli):
    before = fleet.path.read_bytes()
    fleet.path.chmod(0o444)
    with duckdb.connect(fleet.path, read_only=True):
        analysis = fleet.analyze("after-fit", store=False)
    assert (analysis.run_id, analysis["after_fit"]["n"].tolist(), analysis.preview.total_rows) == (None, [7], 1)
    ran = cli("analyze", "pareto", "--no-store", "--currency", "usd")
    assert (ran.code, ran.out.splitlines()[-1]) == (0, "Nothing was stored.")
    assert fleet.path.read_bytes() == before


@pytest.mark.slow
def test_a_currency_is_kept_with_the_run(fleet):
    with pytest.raises(RelwarehouseError, match="no data for the model N"):
        fleet.analyze("tally", currency="SEK", model="N")
    assert value(fleet, "select currency from warehouse_info") is None
    fleet.analyze("tally", currency="eur")
    assert rows(fleet, "select currency from runs union all select currency from warehouse_info") == [("EUR",)] * 2


@pytest.mark.slow
def test_conditions_that_cannot_be_honoured_are_refused(fleet):
    fleet.sql("create macro secret() as (select 1); create macro reverse(text) as (select 1)", write=True)
    fleet.load("audits", write_table("audits.csv", "model / M"))
    for condition, message in {
        "": "needs a condition",
        "true; select 1": "one SQL condition",
        "true) or (true": "one SQL condition",
        "true from units": "one SQL condition",
        "serial in (select serial from claims)": "subquery",
        "random() < 0.5": "cannot call random",
        "current_setting('threads') > 0": "cannot call current_setting",
        "secret() = 1": "cannot call secret",
        "reverse(plant) = 1": "has a macro of that name",
        "plant": "true or false",
        "plnat = 'A'": "Did you mean plant",
        'plant = "X7"': "single quotes: 'X7'",
        "shop = 'S1'": "belongs to a claim",
        "plant > 5": 'values such as "A"',
        "power > '5'": "without the quotes",
        "sale_date > 'May'": "could not be worked out",
        "plant = 'a'": 'The plant is "A" or "B"',
        "power > 50": 'No unit under observation meets the condition power > 50. The power is "0", "1", "2"',
    }.items():
        with pytest.raises(RelwarehouseError, match=message):
            fleet.analyze("tally", where=condition, store=False)
    with pytest.raises(RelwarehouseError, match="cannot be applied to audited, because its data comes from audits"):
        fleet.analyze("audited", where="plant = 'A'")
    mixed = fleet.analyze("tally", where="plant = 'A'", query="select count(*) from audits")
    assert "tally read all of the table audits, to which --where cannot be applied." in mixed.warnings


@pytest.mark.slow
def test_a_plugins_own_options_keep_their_names(fleet, cli):
    assert by_group(fleet, "tally", where="plant = 'A'") == {None: 6}
    analysis = fleet.analyze("own", where=100, store=True, currency=20, host_where="plant = 'A'", host_store=False)
    assert (analysis["own"]["n"].tolist(), analysis.run_id) == ([6 + 100 + 1000 + 20], None)
    Path("own.py").write_text(f"from {__name__} import own\n", encoding="utf-8")
    ran = cli("analyze", "own", "--plugin", "own.py", "--where", 100, "--no-store", "--host-where", "plant = 'A'")
    assert "results.own, where run_id = 1" in ran.out
    assert value(fleet, "select n from results.own") == 6 + 100


@pytest.mark.slow
def test_a_report_on_a_slice_has_only_that_slices_results(fleet, cli):
    assert cli("report", "--where", "plant = 'A'").code == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert "Only the units where plant = &#39;A&#39;. As of 2024-08-15: 6 units of 1 model observed, 4 claims" in page
    assert 'id="analyzer-pareto"' in page
    assert value(fleet, "select count(*) from latest.findings") == 0
    assert value(fleet, "select bool_and(condition = 'plant = ''A''') from runs")


@pytest.mark.parametrize(
    "command",
    [
        "analyze fit --model M --model N",
        "analyze fit --where true --where=false",
        "analyze fit --by plant --by Plant",
        "--db a.duckdb check --db b.duckdb",
        "count --spark local --from units=u --by plant --by market",
        "count --spark local --from units=u --from units=v",
    ],
)
def test_an_option_that_would_be_dropped_is_refused(load, cli, command):
    load(units="serial,model,plant / 1,M,A")
    ran = cli(*command.split())
    assert ran.code == 1
    assert "is given" in ran.err
