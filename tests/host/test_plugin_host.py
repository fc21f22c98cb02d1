"""The host, seen by a stranger's plugin."""

import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import pytest

from helpers import rows, value
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.plugin import Claims, Cohorts, Context, Finding, LifeData, NoEstimate, Option, Result, analyzer
from relwarehouse.stats import survival_curve


class EarlyLife(NamedTuple):
    age: float
    failed: float


class Tally(NamedTuple):
    amount: float


@analyzer(scopes=["unit"], tables={"early_life": EarlyLife})
def early_life(
    lives: LifeData, *, age: Annotated[float, Option("Age at which early life ends.", min=0)] = 15
) -> Result:
    """Give the share of units that fail early."""
    if age > lives.oldest_age:
        raise NoEstimate(f"No unit has reached age {age:g}.")
    failed = survival_curve(lives).failed_by(age).value
    return Result(
        tables={"early_life": [EarlyLife(age, failed)] if failed else []}, findings=[f"{failed:.0%} fail early."]
    )


def tally(amount, **more):
    return Result(tables={"tally": [Tally(amount)]}, **more)


@pytest.fixture
def fleet(load):
    """As of 2024-03-01, model M is 60 days old and model N 29."""
    return load(
        units="serial,model,sale_date,plant / A,M,2024-01-01,x / B,M,2024-01-01,y / C,N,2024-02-01,x / D,N,2024-02-01,x",
        claims="serial,failure_date,component,cost / A,2024-01-11,pump,5 / C,2024-02-11,fan,7 / A,2024-03-01,fan,9",
    )


def with_plugins(*plugins):
    return Warehouse(plugins=plugins)


def install(monkeypatch, name, source):
    """Make a module look installed, with an entry point."""
    info = Path("site", f"{name}-1.0.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[relwarehouse]\n{name} = {name}\n")
    Path("site", f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(Path("site").absolute())
    monkeypatch.delitem(sys.modules, name, raising=False)


def test_an_analyzer_stays_a_plain_function():
    result = early_life(LifeData.from_ages(failed=[1, 2], survived=[5, 6]), age=3)
    assert result.tables["early_life"] == [pytest.approx((3, 0.5))]


def test_the_host_adds_keys_and_turns_no_estimate_into_a_status(fleet):
    analysis = with_plugins(early_life).analyze("early-life", age=45)
    assert rows(fleet, "from latest.early_life order by model") == [
        (1, "M", "unit", "all", None, None, date(2024, 3, 1), "days", 45, 0.5, "ok"),
        (1, "N", "unit", "all", None, None, date(2024, 3, 1), "days", None, None, "No unit has reached age 45."),
    ]
    assert analysis["early_life"].status.tolist() == ["ok", "No unit has reached age 45."]
    assert analysis.findings == ["M: 50% fail early."]
    assert any("No unit has reached" in warning for warning in analysis.warnings)


def test_a_run_is_recorded(fleet):
    with_plugins(early_life).analyze("early_life", age=12, as_of="2024-02-20", model="M")
    query = (
        "select analyzer, status, as_of, model, options, input_loads, versions ->> 'relwarehouse' is not null from runs"
    )
    assert rows(fleet, query) == [("early-life", "ok", date(2024, 2, 20), "M", '{"age": 12.0}', [1, 2], True)]


@pytest.mark.slow
def test_latest_is_the_newest_run_that_covered_each_selection(fleet):
    warehouse = with_plugins(early_life)

    def latest():
        return rows(fleet, "select model, group_value, run_id from latest.early_life order by all")

    warehouse.analyze("early-life")
    warehouse.analyze("early-life", model="N")
    assert latest() == [("M", None, 1), ("N", None, 2)]
    warehouse.analyze("early-life", by="plant", model="M")
    assert latest() == [("M", "x", 3), ("M", None, 1), ("N", None, 2)]
    warehouse.analyze("early-life", model="M", age=2)  # it writes no rows
    assert latest() == [("M", "x", 3), ("N", None, 2)]
    assert value(fleet, "select count(*) from results.early_life") == 4


@pytest.mark.slow
def test_a_subject_that_a_newer_run_no_longer_finds_does_not_linger(fleet):
    fleet.analyze("fit")
    fleet.analyze("fit", as_of="2024-02-20")
    assert rows(fleet, "select distinct subject from latest.life_fits where model = 'M' order by 1") == [
        ("all",),
        ("pump",),
    ]


@pytest.mark.slow
def test_results_do_not_outlive_their_data(fleet):
    fleet.analyze("pareto")
    fleet.sql("update claims set cancelled = true where serial = 'C'", write=True)
    assert "no longer shown in `latest`" in fleet.analyze("pareto", model="N").warnings[0]
    assert rows(fleet, "select distinct model from latest.pareto") == [("M",)]


@pytest.mark.slow
def test_an_error_on_one_group_stops_no_other_and_hides_nothing(fleet):
    @analyzer(scopes=["unit"], tables={"tally": Tally})
    def fragile(lives: LifeData, *, bad: str = "") -> Result:
        return tally(1 / (lives.group.model != bad))

    with_plugins(fragile).analyze("fragile")
    analysis = with_plugins(fragile).analyze("fragile", bad="M")
    assert "first on M: ZeroDivisionError" in analysis.errors[0]
    assert rows(fleet, "select model, run_id from latest.tally order by 1") == [("M", 1), ("N", 2)]
    assert rows(fleet, "select status from runs order by run_id") == [("ok",), ("partial",)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "not a Result"),
        (Result(tables={"other": []}), "does not declare"),
        (Result(tables={"tally": [EarlyLife(1, 2)]}), "columns age, failed, but declares amount"),
        (Result(tables={"tally": {"total": [1]}}), "columns total, but declares amount"),
        (Result(tables={"tally": [Tally("many")]}), "column amount of tally is not a double"),
        (Result(findings=[Finding("x", "gossip")]), "findings must be"),
    ],
)
def test_a_wrong_result_is_named_and_nothing_is_written(fleet, returned, message):
    @analyzer(tables={"tally": Tally})
    def careless(lives: LifeData) -> Result:
        return returned

    with pytest.raises(RelwarehouseError, match=f"careless failed.*{message}"):
        with_plugins(careless).analyze("careless")
    assert rows(fleet, "select status, (select count(*) from result_tables) from runs") == [("failed", 0)]


@pytest.mark.slow
def test_options_are_checked_alike_in_python_and_on_the_command_line(fleet, cli, monkeypatch):
    source = '''
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal
from relwarehouse.plugin import *

@analyzer(scopes=["unit"], tables={})
def echo(
    lives: LifeData, *, max_age: Annotated[int, Option("Oldest [age].", min=1)] = 5, loud: bool = False,
    side: Literal["up", "down"] = "up", ages: Sequence[float] = (), since: date | None = None,
) -> Result:
    """Say the options."""
    return Result(findings=[f"{max_age} {loud} {side} {ages} {since}"])
'''
    install(monkeypatch, "echoing", source)
    expected = "M: 7 True down [1.0, 2.5] 2024-01-02"
    typed = ["--max-age", 7, "--loud", "--side", "down", "--ages", 1, "--ages", 2.5, "--since", "2024-01-02"]
    assert expected in cli("analyze", "echo", *typed).out
    assert (
        expected
        in Warehouse().analyze("echo", max_age=7, loud=True, side="down", ages=[1, 2.5], since="2024-01-02").findings
    )
    assert "Oldest [age]. Default: 5." in cli("analyze", "echo", "--help").out
    assert "Say the options." in cli("plugins", "list").out
    for name, bad, message in (
        ("max_age", 0, "at least 1"),
        ("max_age", 1.5, "whole number"),
        ("side", "left", "up or down"),
        ("ages", "nan", "a number"),
    ):
        assert message in cli("analyze", "echo", f"--{name.replace('_', '-')}", bad).err
        with pytest.raises(RelwarehouseError, match=message):
            Warehouse().analyze("echo", **{name: bad})
    with pytest.raises(RelwarehouseError, match="Did you mean side"):
        Warehouse().analyze("echo", sides="up")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import not_installed", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "no function marked"),
        ("@analyzer(tables={}, api=2)\ndef new(lives: LifeData): ...", "version 2 of the plugin API"),
        ("@analyzer(tables={})\ndef fit(lives: LifeData): ...", "name fit is taken"),
        (
            "class Row(NamedTuple): x: int\n@analyzer(tables={'pareto': Row})\ndef mine(lives: LifeData): ...",
            "belongs to pareto",
        ),
        ("@analyzer(tables={})\ndef mine(lives): ...", "lives must be LifeData"),
    ],
)
def test_a_plugin_that_cannot_be_used_is_reported_and_stops_nothing(fleet, cli, monkeypatch, source, message):
    install(monkeypatch, "broken", f"from typing import *\nfrom relwarehouse.plugin import *\n{source}")
    ran = cli("analyze", "survival")
    assert ran.code == 0
    assert "The plugin broken (broken) is not used" in ran.err
    assert message in ran.err


@pytest.mark.slow
def test_the_hook_chooses_the_analyzers(fleet, cli, monkeypatch):
    source = """
from relwarehouse.plugin import *

@hookimpl
def relwarehouse_analyzers():
    def made(lives: LifeData): return Result(findings=["made by the hook"])
    return [analyzer(tables={})(made)]
"""
    install(monkeypatch, "hooked", source)
    assert "made by the hook" in cli("analyze", "made").out


def test_all_groups_at_once_with_their_cohorts_and_claims(fleet):
    @analyzer(scopes=["unit"], tables={"tally": Tally})
    def together(groups: list[LifeData], cohorts: list[Cohorts], claims: Sequence[Claims]) -> list[Result]:
        months = {str(month)[:7] for own in cohorts for month in own.start_month}
        assert months == {"2024-01", "2024-02"}
        costs = {own.group.model: own.cost.sum() for own in claims if own.group.scope == "unit"}
        return [tally(costs[lives.group.model] + lives.all_lives().failures, group=lives.group) for lives in groups]

    assert with_plugins(together).analyze("together")["tally"].amount.tolist() == [14 + 2, 7 + 1]


@pytest.mark.slow
def test_needed_results_come_first_and_inner_runs_stay_out_of_latest(fleet):
    @analyzer(scopes=["unit"], tables={"tally": Tally}, needs=["early-life"])
    def compared(lives: LifeData, context: Context) -> Result:
        (now,) = context.results["early_life"]
        (then,) = context.rerun("early-life", as_of=date(2024, 1, 5), age=3)["early_life"] or [{"failed": 0}]
        return tally(now["failed"] - then["failed"])

    analysis = with_plugins(compared, early_life).analyze("compared", model="M", as_of="2024-02-20")
    assert analysis["tally"].amount.tolist() == [0.5]
    assert rows(fleet, "select analyzer, as_of from runs order by run_id") == [
        ("early-life", date(2024, 2, 20)),
        ("compared", date(2024, 2, 20)),
    ]


@pytest.mark.slow
def test_a_needed_run_never_replaces_the_users(fleet):
    @analyzer(scopes=["unit"], tables={"tally": Tally}, needs=["early-life"], automatic=False)
    def reader(lives: LifeData, context: Context) -> Result:
        (row,) = context.sql("select run_id from latest.early_life where model = ?", [lives.group.model])
        return tally(row["run_id"])

    warehouse = with_plugins(reader, early_life)
    shown = "select model, run_id from latest.early_life order by model"
    warehouse.analyze("early-life", model="M", age=30)
    for needed_run in (2, 4):
        assert set(warehouse.analyze("reader")["tally"].amount) == {needed_run}
        assert rows(fleet, shown) == [("M", 1), ("N", needed_run)]
    assert rows(fleet, "select needed_by from runs where run_id = 4") == [("reader",)]
    warehouse.analyze("early-life")
    assert rows(fleet, shown) == [("M", 6), ("N", 6)]


@pytest.mark.parametrize("argument", ["model", "scope", "subject"])
def test_a_list_in_place_of_one_name_is_refused(fleet, argument):
    with pytest.raises(RelwarehouseError, match=f"{argument} must be one name, .* Call once for each"):
        fleet.analyze("fit", **{argument: ["M", "N"]})


@pytest.mark.slow
def test_a_plugin_cannot_see_past_its_date_need_itself_or_change_shared_lives(fleet):
    @analyzer(scopes=["unit"], tables={}, needs=["circular"])
    def circular(lives: LifeData) -> Result:
        return Result()

    @analyzer(scopes=["unit"], tables={})
    def nosy(lives: LifeData, context: Context, *, act: Literal["peek", "edit"]) -> Result:
        context.rerun("fit", as_of=date(2024, 3, 1)) if act == "peek" else lives.units.fill(0)
        return Result()

    warehouse = with_plugins(circular, nosy)
    for name, options, message in (
        ("circular", {}, "needs itself"),
        ("nosy", {"act": "peek"}, "not within"),
        ("nosy", {"act": "edit"}, "read-only"),
    ):
        with pytest.raises(RelwarehouseError, match=message):
            warehouse.analyze(name, as_of="2024-02-20", **options)


@pytest.mark.slow
def test_a_groups_random_numbers_do_not_depend_on_the_selection(fleet):
    @analyzer(scopes=["unit"], tables={"tally": Tally})
    def lucky(lives: LifeData, context: Context) -> Result:
        return tally(context.random.random())

    both, alone = (with_plugins(lucky).analyze("lucky", model=model)["tally"].amount.tolist() for model in (None, "N"))
    assert both[0] != both[1] == alone[0]


@pytest.mark.slow
def test_a_table_has_one_owner_and_may_gain_a_column(fleet):
    class Wider(NamedTuple):
        amount: float
        day: date | None
        count: int
        flag: bool

    def version(name, row, *values):
        def function(lives: LifeData) -> Result:
            return Result(tables={"tally": [row(*values)]})

        return with_plugins(analyzer(scopes=["unit"], tables={"tally": row}, name=name)(function))

    version("mine", Tally, 1).analyze("mine", model="M")
    version("mine", Wider, 2, date(2024, 1, 1), 3, True).analyze("mine", model="N")
    assert rows(fleet, "select amount, day, count, flag from latest.tally order by 1") == [
        (1, None, None, None),
        (2, date(2024, 1, 1), 3, True),
    ]
    with pytest.raises(RelwarehouseError, match="tally belongs to mine"):
        version("thief", Tally, 1).analyze("thief")
