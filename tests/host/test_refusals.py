"""A command that is refused leaves the warehouse as it was."""

from pathlib import Path
from types import ModuleType
from typing import Annotated, NamedTuple

import pytest

from helpers import rows, value
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.plugin import Context, InputField, InputKind, LifeData, Query, Records, Result, analyzer

pytestmark = pytest.mark.slow

GOOD_SETTINGS = '[fit]\ndistribution = ["lognormal"]\n'


class Count(NamedTuple):
    n: float


@pytest.fixture
def fleet(load):
    serials = range(1, 9)
    return load(
        units="serial,model,sale_date / " + " / ".join(f"{serial},M,2024-01-01" for serial in range(20)),
        claims="serial,failure_date,component / " + " / ".join(f"{n},2024-0{n}-15,pump" for n in serials),
    )


def everything_stored(warehouse):
    tables = rows(warehouse, "select schema_name || '.' || table_name from duckdb_tables()")
    columns = "select schema_name, table_name, column_name from duckdb_columns() where not internal order by all"
    return rows(warehouse, columns), {table: rows(warehouse, f"from {table} order by all") for (table,) in tables}


@pytest.mark.parametrize("has_results", [False, True])
@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ('[fit]\ndistribution = ["nonsense"]\n', ["fit"], "nonsense"),
        ("[fit]\nconfidence = 95\n", ["fit"], "above 0 and below 1"),
        (GOOD_SETTINGS, ["fit", "--model", "Nope"], "no data for the model Nope"),
        (GOOD_SETTINGS, ["fit", "--by", "nothing"], "not an attribute"),
        (GOOD_SETTINGS, ["nhpp", "--scope", "part"], "--scope must be"),
        # `system` needs `fit`, which has run and been stored by the time that the mistake comes to light.
        (GOOD_SETTINGS + "[system]\nblocks = 3\n", ["system"], "must be a table"),
        ('[fit]\ndistribution = ["nonsense"]\n', ["system"], "needs fit"),
    ],
)
def test_a_refused_analysis_changes_nothing(fleet, cli, has_results, settings, arguments, message):
    if has_results:
        fleet.analyze("fit", distribution="weibull")
    before = everything_stored(fleet)
    Path("settings.toml").write_text(settings)
    ran = cli("analyze", *arguments, "--settings", "settings.toml")
    assert ran.code == 1
    assert message in ran.err
    assert everything_stored(fleet) == before
    assert cli("analyze", "fit").code == 0


def test_a_refused_analysis_leaves_no_new_columns_of_an_upgraded_plugin(fleet):
    def plugins(*names):
        row_type = NamedTuple("Row", [(name, float) for name in names])
        audits = InputKind("audits", [InputField(name, "number") for name in names], key=["a"])

        @analyzer(scopes=["unit"], tables={"needed": row_type})
        def needed(lives: LifeData):
            return Result(tables={"needed": [row_type(*range(len(names)))]})

        @analyzer(scopes=["unit"], tables={}, needs=["needed"])
        def refusing(lives: LifeData):
            raise RelwarehouseError("an option is wrong")

        module = ModuleType("auditing")
        vars(module).update(audits=audits, needed=needed, refusing=refusing)
        return [module]

    Warehouse(plugins=plugins("a")).analyze("needed")
    before = everything_stored(fleet)
    assert ("main", "audits", "a") in before[0]
    with pytest.raises(RelwarehouseError, match="an option is wrong"):
        Warehouse(plugins=plugins("a", "b")).analyze("refusing")
    assert everything_stored(fleet) == before
    assert Warehouse(plugins=plugins("a", "b")).analyze("needed")["needed"].b.tolist() == [1]


def test_settings_are_used_at_once_and_stored_with_a_run_that_succeeds(fleet):
    Path("settings.toml").write_text(GOOD_SETTINGS)
    for analysis in (fleet.analyze("fit", settings="settings.toml"), fleet.analyze("fit")):
        assert set(analysis["life_fits"].distribution) == {"lognormal"}


def test_a_crash_is_recorded_as_a_failed_run_but_stores_no_settings(fleet):
    @analyzer(tables={})
    def crashing(lives: LifeData):
        raise KeyError("no good")

    Path("settings.toml").write_text(GOOD_SETTINGS)
    with pytest.raises(RelwarehouseError, match="KeyError"):
        Warehouse(plugins=[crashing]).analyze("crashing", settings="settings.toml")
    assert rows(fleet, "select analyzer, status from runs") == [("crashing", "failed")]
    assert value(fleet, "select count(*) from settings") == 0


@pytest.mark.parametrize(
    "query",
    [
        "select count(*) as n from claim_verdicts",
        'select count(*) as n from life_table, "Claim_Verdicts"',
        "select count(*) as n from temp.main.known_claims",
    ],
)
def test_an_analyzer_cannot_read_a_private_step_even_if_it_is_built(fleet, query):
    @analyzer(scopes=["unit"], tables={})
    def through_context(lives: LifeData, context: Context):
        context.sql(query)

    @analyzer(scopes=["unit"], tables={})
    def through_parameter(records: Annotated[Records, Query(query)]): ...

    for name in ("through-context", "through-parameter"):
        with pytest.raises(RelwarehouseError, match="which is a private step"):
            Warehouse(plugins=[through_context, through_parameter]).analyze(name)


def test_a_private_steps_name_is_free_for_a_cte_or_a_column(fleet):
    query = "with batches as (select 2 as known_claims) select known_claims as n from batches -- from claim_verdicts"

    @analyzer(scopes=["unit"], tables={"counts": Count})
    def counting(lives: LifeData, context: Context):
        return Result(tables={"counts": [Count(**context.sql(query)[0])]})

    assert Warehouse(plugins=[counting]).analyze("counting")["counts"].n.tolist() == [2]
