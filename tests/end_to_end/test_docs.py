"""Every example in the manual is run, and its result is checked, so that the manual cannot go stale.

A page's examples have a test here that is marked with `checks`. Those of any other page are run on the simulated company.
"""

import csv
import io
import re
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from scipy import optimize, stats

from helpers import ROOT, SEEDS, read_sheet, rows, value, write_table
from manual import PAGES, blocks, commands, executed, numbers_in, run_all, text_of
from relwarehouse import Warehouse
from relwarehouse.cli.app import app, with_program_options_first
from relwarehouse.host.discovery import Registry
from relwarehouse.simulation.company import Story, simulate_company, truth_at, write_exports
from relwarehouse.simulation.company.dates import MONTH_ENDS

FIRST_MONTH_END = min(MONTH_ENDS.values())
CLAIMS = pd.read_csv(SEEDS / "simulated-fleet" / "claims.csv", dtype={"serial": str}, parse_dates=["failure_date"])
UNITS = pd.read_csv(SEEDS / "simulated-fleet" / "units.csv", dtype={"serial": str}, parse_dates=["sale_date"])
# These pages' commands need a cluster, take hours or never end. Their own tests and the benchmarks make the same calls.
checked_pages = {"docs/spark.md", "docs/performance.md", "docs/workbench.md"}


def checks(page):
    checked_pages.add(page)
    return lambda test: test


@pytest.fixture(scope="module")
def simulated():
    """The company is small, so its bad batch and its dealer are made worse than usual in order to be found."""
    return simulate_company(Story(seed=4, units=6_000, bad_batch_factor=40, phantom_share=0.5))


@pytest.fixture(scope="module")
def company_file(simulated, tmp_path_factory):
    folder = tmp_path_factory.mktemp("company")
    write_exports(simulated, folder / "exports", FIRST_MONTH_END)
    Warehouse(folder / "company.duckdb").run(folder / "exports", report=folder / "report.html")
    return folder / "company.duckdb"


@pytest.fixture
def company(company_file):
    """A small company like that of `relwarehouse demo`, as the default warehouse and under the demo's name."""
    shutil.copy(company_file, "demo-company.duckdb")
    return Warehouse(shutil.copy(company_file, "warehouse.duckdb"))


@pytest.fixture
def only_built_in(monkeypatch):
    """only_built_in("fit") leaves out the other built-in analyzers, so that a `run` is quick."""
    add = Registry._add_analyzer

    def keep(*names):
        def add_if_kept(registry, spec, origin):
            if origin != "relwarehouse" or spec.name in names:
                add(registry, spec, origin)

        monkeypatch.setattr(Registry, "_add_analyzer", add_if_kept)

    return keep


def install(package, monkeypatch):
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([*pip, package], check=True)
    monkeypatch.syspath_prepend(Path("site").absolute())


def sheet(path):
    header, *body = read_sheet(path)
    return pd.DataFrame(body, columns=header)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sql/view_types.json", "docs/commands.md", "docs/schema.md", "docs/api.md"])
def test_the_references_are_current(name):
    written = runpy.run_path(str(ROOT / "docs" / "generate.py"))["REFERENCES"][name]()
    assert (ROOT / name).read_text(encoding="utf-8") == written, "run: python docs/generate.py"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere_and_commands_parse(page):
    text = text_of(page)
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert ((ROOT / page).parent / link).exists(), link
    examples = "\n".join([*blocks(page, "sh"), *re.findall(r"Example: `(.*)`", text)])
    own_plugins = re.findall(r"relwarehouse plugins new (\S+)", examples)
    for words in map(with_program_options_first, commands(examples)):
        command, context = typer.main.get_command(app), None
        while command:  # parsing raises on an unknown command or option
            context = command.make_context("relwarehouse", words, parent=context)
            words = [*context._protected_args, *context.args] if hasattr(command, "list_commands") else []
            is_plugins = context.find_root().params["plugin"] or (words and words[0] in own_plugins)
            command = command.get_command(context, words.pop(0)) if words and not is_plugins else None


@pytest.mark.slow
@checks("docs/sql.md")  # test_cookbook.py has its queries
def test_the_sql_page(demo, cli):
    summary, cut, runs = blocks("docs/sql.md", "sh")
    models, _, listing, columns = run_all(cli, summary)
    paid = {row["model"]: float(row["paid"]) for row in csv.DictReader(io.StringIO(models))}
    assert paid == pytest.approx(CLAIMS.groupby("model").cost.sum().to_dict())
    assert sheet("claims.xlsx").cost.sum() == pytest.approx(paid["HP-100"])
    assert listing.index("summary.company") < listing.index("life_table")
    assert "plant" in columns
    known = CLAIMS.merge(UNITS).query("plant == 'North' and report_date <= '2024-12-31'")
    assert numbers_in(*run_all(cli, cut)) == [len(known)]
    listed, pruned, explained = run_all(cli, runs)
    assert "pareto" in listed
    assert numbers_in(pruned) == [0]
    claim = next(CLAIMS.merge(UNITS).query("serial == '00000903'").itertuples())
    assert f"a failure at age {(claim.failure_date - claim.sale_date).days} " in explained


@pytest.mark.slow
@checks("docs/dashboards.md")
def test_the_dashboards_page(demo, cli):
    run_all(cli, *blocks("docs/dashboards.md", "sh"))
    assert float(value(demo, "select sum(cost) from 'dashboard/months.parquet'")) == pytest.approx(CLAIMS.cost.sum())
    assert sheet("sheets/models.xlsx").units.sum() == len(UNITS)


@pytest.mark.slow
@checks("docs/python.md")
def test_the_python_page(demo):
    methods = [name for name in dir(Warehouse) if not name.startswith("_")]
    assert [name for name in methods if f"`{name}(" not in text_of("docs/python.md")] == []
    stream, lives = map(executed, blocks("docs/python.md", "python"))
    assert stream["columns"] == ["serial", "cost"]
    assert float(stream["total"]) == pytest.approx(CLAIMS.query("model == 'HP-100'").cost.sum())
    written = pd.read_csv("lives.csv")
    assert (
        written.units.sum()
        == lives["lives"].units.sum()
        == len(UNITS.query("model == 'HP-100' and sale_date < '2025-06-30'"))
    )
    assert (
        written.units @ written.failed == CLAIMS.query("model == 'HP-100' and failure_code == 'F20'").serial.nunique()
    )


@checks("docs/life-data.md")
def test_the_life_data_page():
    frechet, without_warehouse = blocks("docs/life-data.md", "python")
    fit = executed(without_warehouse)["fit"]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData([25, 40, 55], right=[60] * 2000), 2, floc=0, scale=1000)
    assert fit.b_life(0.01).value == pytest.approx(stats.weibull_min.ppf(0.01, shape, scale=scale), rel=1e-3)
    # A declared distribution lasts as long as its process.
    use = "from relwarehouse.stats import *\n"
    use += "print(fit_distribution(Lives.from_ages([3, 4, 6, 9, 20]), 'frechet').b_life(0.5).value)"
    ran = subprocess.run([sys.executable, "-c", frechet + use], capture_output=True, text=True, check=True)
    assert float(ran.stdout) == pytest.approx(
        stats.invweibull.median(*stats.invweibull.fit([3, 4, 6, 9, 20], floc=0)), rel=1e-3
    )


@pytest.mark.slow
@checks("docs/warranty.md")
def test_the_warranty_page(demo, cli):
    run_all(cli, "".join(blocks("docs/warranty.md", "sh")))
    designs = dict(
        rows(
            demo, "select group_value, claims from latest.forecast_totals where group_by = 'design' and scope = 'unit'"
        )
    )
    whole = value(
        demo, "select sum(forecast_claims) from summary.months where model = 'HP-100' and month < '2026-01-01'"
    )
    assert designs.keys() == {"A", "B"}
    assert sum(designs.values()) == pytest.approx(whole, rel=0.2)
    assert "2024-06-30" in value(demo, "select max_by(options, run_id) from runs where analyzer = 'reserve'")
    costs = demo.sql("select model, months, cost from latest.new_unit_costs order by months").groupby("model").cost
    assert (costs.first() < costs.last()).all()


@pytest.mark.slow
@checks("docs/first-report.md")
def test_the_way_to_a_first_report(simulated, cli, only_built_in):
    only_built_in("forecast", "reserve", "pareto")
    write_exports(simulated, Path("exports"), FIRST_MONTH_END)
    Path("exports/relwarehouse.toml").unlink()
    *steps, next_month = blocks("docs/first-report.md", "sh")
    run_all(cli, "".join(steps))
    (totals,) = Warehouse().sql("from summary.company").itertuples()
    assert totals.units == truth_at(simulated, FIRST_MONTH_END).units_built
    assert float(value(Warehouse(), "select reserve from summary.closes")) == totals.reserve > 0
    assert "EUR" in Path("germany.html").read_text(encoding="utf-8")
    run_all(cli, next_month)
    assert rows(Warehouse(), "select load_id from loads where undone_at is not null") == [(2,)]


@pytest.mark.slow
@checks("docs/close.md")
def test_the_close_page(demo, cli):
    reserve = float(value(demo, "select reserve from summary.company"))
    _, bridge = run_all(cli, *blocks("docs/close.md", "sh"))
    assert numbers_in(bridge) == [reserve, 0, 0, 0, 0, 0, reserve]


@pytest.mark.slow
@checks("docs/slices.md")
def test_the_slices_page(simulated, company, cli, only_built_in):
    only_built_in("fit", "compare")
    _, compared, _ = run_all(cli, blocks("docs/slices.md", "text")[0])
    sold = simulated.units.query("plant == 'PL01' and built >= '2023-03-17' and sold <= @FIRST_MONTH_END")
    fitted = (
        "select sum(units) from run_models where run_id = (select min(run_id) from runs where condition is not null)"
    )
    assert value(company, fitted) == pytest.approx(len(sold), rel=0.1)  # a few units were never registered
    assert "PL01, " in compared
    assert "Nothing was stored" in compared
    assert "market = " in Path("spain.html").read_text(encoding="utf-8")


@pytest.mark.slow
@checks("docs/plugins.md")
def test_the_tutorial(demo, cli):
    analyzer, query, kind = blocks("docs/plugins.md", "python")
    assert len(analyzer.splitlines()) < 30
    Path("early_life.py").write_text(analyzer + kind)
    run_all(cli, blocks("docs/plugins.md", "sh")[1])
    assert "fail by age 60; the target is 1.0%" in Path("report.html").read_text(encoding="utf-8")
    north = UNITS.query("model == 'HP-300' and plant == 'North' and sale_date <= '2025-05-01'")
    early = (
        CLAIMS.merge(north)
        .query("failure_code != 'N99'")
        .eval("(failure_date - sale_date).dt.days <= 60", engine="python")
    )
    failed = value(demo, "select failed from latest.early_life where model = 'HP-300' and group_value = 'North'")
    assert failed == pytest.approx(early.sum() / len(north), rel=0.1)
    assert rows(demo, "select count(*) from audits") == [(0,)]
    costly = demo.sql(
        executed(query)["CostlyClaims"].__metadata__[0].sql,
        {"attribute": "plant", "least_cost": 500, "as_of": pd.Timestamp("2025-06-30")},
        as_of="2025-06-30",
    )
    expected = CLAIMS.merge(UNITS).query("cost >= 500 and report_date > '2024-06-30'")
    assert costly.level.value_counts().to_dict() == expected.plant.value_counts().to_dict()


@pytest.mark.slow
def test_a_new_plugin_is_in_the_report_after_three_commands(cli, monkeypatch, only_built_in):
    only_built_in("fit")
    new, run = commands(blocks("docs/plugins.md", "sh")[0])
    shutil.copytree(SEEDS / "air-conditioners", "exports")
    assert cli(*new).code == 0
    install("./half-life", monkeypatch)
    assert cli(*run).code == 0
    assert "relwarehouse-half-life" in cli("plugins", "list").out
    assert len(Warehouse().sql("from latest.half_life")) == 1
    assert "Half life" in Path("report.html").read_text(encoding="utf-8")
    subprocess.run([sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"], cwd="half-life", check=True)
    assert "taken" in cli("plugins", "new", "fit").err


@pytest.mark.slow
@checks("docs/plugin-example.md")
def test_the_worked_plugin(simulated, company, cli, monkeypatch, only_built_in):
    page = "docs/plugin-example.md"
    (look, _, use), (plugin, its_tests), (targets,) = (blocks(page, language) for language in ("sh", "python", "csv"))
    only_built_in("forecast")
    columns, costliest, _ = run_all(cli, look)
    Path("dealer-costs/relwarehouse_dealer_costs.py").write_text(plugin)
    Path("dealer_targets.csv").write_text(targets)
    install("./dealer-costs", monkeypatch)
    run_all(cli, use)

    claims, items = simulated.claims, simulated.items[simulated.items.posted <= FIRST_MONTH_END]
    claims = claims[(claims.received <= FIRST_MONTH_END) & ~(claims.is_rejected & (claims.decided <= FIRST_MONTH_END))]
    claims = claims.assign(cost=claims.claim_id.map(items.groupby("claim_id").euro_cents.sum() / 100))
    assert "claim_dealer" in columns
    assert claims.groupby("dealer").cost.sum().idxmax() in costliest
    costs = claims.query("claim_type == 'Warranty'").groupby(["family", "dealer"]).cost.sum()
    ranked = company.sql("from latest.dealer_costs where status = 'ok' order by model, place")
    assert len(ranked) > 10
    expected = [costs.get((row.model, row.dealer), 0) / row.units for row in ranked.itertuples()]
    assert ranked.cost_per_unit.tolist() == pytest.approx(expected, abs=0.01)
    assert ranked.groupby("model").cost_per_unit.is_monotonic_decreasing.all()
    assert "Cost per unit by dealer" in Path("report.html").read_text(encoding="utf-8")
    assert value(company, "select count(*) from latest.findings where contains(text, 'D-DE07 costs') and at_stake > 0")
    for name, test in executed(its_tests).items():
        if name.startswith("test_"):
            test()


@pytest.mark.slow
@checks("docs/safety.md")
def test_the_safety_page(load, cli):
    warehouse = load(units="serial,model,sale_date / A,M,2024-01-01", claims="serial,failure_date / A,2024-02-01")
    backup, check, restore = commands(*blocks("docs/safety.md", "sh"))
    assert (cli(*backup).code, cli(*check).code) == (0, 0)
    warehouse.undo(2)
    assert cli(*restore).code == 0
    assert value(warehouse, "select count(*) from claims") == 1


@pytest.mark.slow
@checks("docs/loading.md")
def test_the_loading_page(warehouse, monkeypatch, only_built_in):
    only_built_in("fit")
    (settings,) = blocks("docs/loading.md", "toml")
    write_table("exports/relwarehouse.toml", settings.replace("erp.units", "main.units"))  # SQLite's one schema
    write_table(
        "exports/Claims 1.csv", "serial;Fail Dt;cost;status / A;03/02/2024;1.200,50;approved / B;04/02/2024;7,00;W4"
    )
    with closing(sqlite3.connect("erp.db")) as erp:
        pd.DataFrame({"serial": ["A", "B"], "model": "X100", "sale_date": "2024-01-01"}).to_sql(
            "units", erp, index=False
        )
    monkeypatch.setenv("ERP_URL", "sqlite:///erp.db")
    fits = warehouse.run("exports").analyses["fit"]["life_fits"]
    assert set(fits.distribution) == {"weibull", "lognormal"}
    assert rows(warehouse, "select model, age, paid, currency from summary.claims") == [("X100", 33, 1200.5, "EUR")]


@pytest.mark.slow
@checks("docs/systems.md")
def test_the_systems_page(demo):
    def reliability(settings, model, **options):
        path = write_table("relwarehouse.toml", settings)
        table = demo.analyze("system", settings=path, model=model, store=False, **options)["system_components"]
        return table[(table.model == model) & (table.age == 365)].set_index("component").reliability

    blocks_of_all, new_design, mixtures = blocks("docs/systems.md", "toml")
    assert reliability(blocks_of_all, "HP-300")["relay"] == pytest.approx(stats.weibull_min.sf(365, 1.4, scale=9000))
    assert reliability(new_design, "New design", age=365)["motor"] == pytest.approx(np.exp(-0.0003 * 365))
    seal = 0.02 * stats.weibull_min.sf(365, 1.2, scale=45) + 0.98 * stats.lognorm.sf(365, 1.4, scale=np.exp(9.3))
    assert reliability(mixtures, "HP-300", age=365)["seal"] == pytest.approx(seal)


@pytest.mark.slow
@checks("docs/regression.md")  # test_regression_analyzer.py has its accelerated test
def test_the_regression_page(simulated, company, cli):
    run_all(cli, *blocks("docs/regression.md", "sh"))
    terms = company.sql("from latest.regression_terms where distribution = 'weibull'").set_index("term")
    sinotec, sigma = terms.loc["control_board_supplier=Sinotec"], terms.estimate["sigma"]
    assert sinotec.lower < -sigma * np.log(simulated.story.supplier_factor) < sinotec.upper

    def minus_log_likelihood(parameters):
        mild, harsh = (stats.weibull_min(np.exp(parameters[2]), scale=np.exp(mu)) for mu in parameters[:2])
        return -(
            mild.logpdf([610, 880, 950]).sum() + 7 * mild.logsf(1000) + harsh.logpdf([90, 160, 240, 300, 420]).sum()
        )

    at_12, at_24, _ = optimize.minimize(minus_log_likelihood, [7, 5, 1]).x
    slope = (at_24 - at_12) / 12
    fit = executed(*blocks("docs/regression.md", "python"))["fit"]
    assert list(fit.coefficients) == pytest.approx([at_12 - 12 * slope, slope], rel=1e-4)


@pytest.mark.slow
@checks("docs/campaign.md")
def test_the_campaign_page(simulated, company, cli):
    run_all(cli, *blocks("docs/campaign.md", "sh"))
    batch = simulated.units.query("valve_batch == 'VB-2309-K'")
    assert set(sheet("serials.xlsx").serial) == set(batch.serial)
    (campaign,) = company.sql("from results.campaigns").itertuples()
    assert campaign.campaign_cost == pytest.approx(30 * 0.8 * campaign.units)


@pytest.mark.slow
@checks("docs/causes.md")
def test_the_causes_page(simulated, company, cli):
    drivers, _, _ = run_all(cli, *blocks("docs/causes.md", "sh"))
    assert "inlet_valve_batch VB-2309-K" in drivers
    of_batch = simulated.claims[simulated.claims.unit.map(simulated.units.valve_batch) == "VB-2309-K"]
    on_valves = of_batch.query("component == 'inlet valve' and received <= @FIRST_MONTH_END")
    listed = set(sheet("claims.xlsx").claim_id)
    assert listed <= set(on_valves.claim_id.astype(str))
    assert len(listed) > len(on_valves) / 2  # a quarter are coded as Other

    Path("rates.toml").write_text(*blocks("docs/causes.md", "toml"))
    owed = company.analyze("recovery", settings="rates.toml")["supplier_recoveries"].dropna(subset="agreed_rate")
    assert dict(zip(owed.supplier, owed.agreed_rate, strict=True)) == {"Valvotec": 0.01, "Sinotec": 0.025}


@pytest.mark.slow
@checks("docs/dealers.md")
def test_the_dealers_page(simulated, company, cli):
    _, flagged, _ = run_all(cli, *blocks("docs/dealers.md", "sh"))
    assert set(re.findall(r"D-\w+", flagged)) == set(sheet("audit.xlsx").dealer) == {simulated.story.bad_dealer}

    Path("headers.toml").write_text(*blocks("docs/dealers.md", "toml"))
    company.sql(
        """create table hours as select claim_id, labour_hours from summary.claims;
        alter table registrations rename dealer to sold_via; alter table claims rename dealer to fixed_by""",
        write=True,
    )
    company.sql("alter table claims add column time_booked double", write=True)
    company.sql(
        "update claims set time_booked = labour_hours from hours where hours.claim_id = claims.claim_id", write=True
    )
    scores = company.analyze("dealers", settings="headers.toml")["dealer_scores"]
    assert set(scores[scores.flagged.eq(True)].dealer) == {simulated.story.bad_dealer}


@pytest.mark.slow
@checks("docs/claim-text.md")
def test_the_claim_text_page(simulated, company, cli):
    suggest, accept = blocks("docs/claim-text.md", "sh")
    run_all(cli, suggest)
    reviewed = {claim_id: code for claim_id, code, *_ in rows(company, *blocks("docs/claim-text.md", "sql"))}
    run_all(cli, accept)
    recoded = company.sql("select claim_id, failure_code, component from claim_details where is_recoded")
    assert len(recoded) == len(pd.read_csv("accepted.csv")) > 50
    assert recoded.failure_code.tolist() == recoded.claim_id.map(reviewed).tolist()
    true_components = simulated.claims.set_index(simulated.claims.claim_id.astype(str)).component
    assert (recoded.component == recoded.claim_id.map(true_components)).mean() > 0.9


@pytest.mark.slow
@checks("README.md")
def test_the_readme(cli, only_built_in):
    only_built_in("fit", "forecast", "reserve")
    shutil.copytree(SEEDS / "simulated-fleet", "exports", ignore=shutil.ignore_patterns("*.toml"))
    printed = "".join(run_all(cli, "".join(blocks("README.md", "sh"))))
    assert set(CLAIMS.groupby("model").cost.sum().round(2)) <= set(numbers_in(printed))
    fits = executed(blocks("README.md", "python")[0])["fits"].query("scope == 'unit'")
    assert (
        fits.groupby("group_value").failures.sum().to_dict()
        == CLAIMS.merge(UNITS).groupby("plant").serial.nunique().to_dict()
    )


def has_examples(page):
    return bool(
        commands("".join(blocks(page, "sh") + blocks(page, "text"))) or blocks(page, "sql") or blocks(page, "python")
    )


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page) and page not in checked_pages])
def test_the_examples_of_any_other_page_run(company, cli, page):
    assert all(run_all(cli, "".join(blocks(page, "sh") + blocks(page, "text"))))
    assert all(rows(company, query) for query in blocks(page, "sql"))
    for code in blocks(page, "python"):
        executed(code)
