"""Folders of exports, and their relwarehouse.toml."""

import tomllib
from pathlib import Path

import pytest
import xlsxwriter

from helpers import rows, value, write_table


@pytest.mark.slow
def test_init_drafts_settings_that_load_next_months_export_too(warehouse, cli):
    write_table(
        "erp/Garantiefälle 2024-06.csv",
        "Reklamationsnummer;Seriennummer;Ausfalldatum;Kosten;Händler / 1;A;25.06.2024;80,50;X",
    )
    with xlsxwriter.Workbook("erp/master.xlsx") as book:
        for name, table in {
            "Frota": [
                ["Número de Série", "Modelo", "Data da Venda"],
                ["A", "M", "2024-01-15"],
                ["B", "M", "2024-01-15"],
            ],
            "Terms": [["Product", "Warranty months"], ["M", 24]],
            "Notes": [["Call Monday"]],
        }.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
    assert "1 line marked TO DO" in cli("init", "erp").out
    drafted = tomllib.loads(Path("erp/relwarehouse.toml").read_text(encoding="utf-8"))["load"]
    assert [(item["kind"], item["source"], item.get("sheet")) for item in drafted] == [
        ("claims", "Garantiefälle *.csv", None),
        ("units", "master.xlsx", "Frota"),
        ("warranties", "master.xlsx", "Terms"),
    ]
    assert "--force" in cli("init", "erp").err
    # On its own, this file could be read in two ways.
    write_table(
        "erp/Garantiefälle 2024-07.csv",
        "Reklamationsnummer;Seriennummer;Ausfalldatum;Kosten;Händler / 2;B;03.07.2024;1.250;Y",
    )
    assert cli("load", "claims", "erp/Garantiefälle 2024-07.csv", "--dry-run").code == 0
    assert cli("run", "erp").code == 0
    assert rows(warehouse, "select month(failure_date), cost, handler from claims order by 1") == [
        (6, 80.5, "X"),
        (7, 1250, "Y"),
    ]


def test_init_says_what_it_could_not_settle(cli):
    write_table("erp/claims.csv", "serial,failure_date / A,03/04/2024")
    assert "--date-format DD/MM/YYYY" in cli("init", "erp").out
    assert tomllib.loads(Path("erp/relwarehouse.toml").read_text())["load"][0]["kind"] == "claims"


def test_load_takes_the_saved_options_however_the_kind_is_spelt(warehouse):
    write_table("erp/lives.csv", "km run / 10")
    Path("erp/relwarehouse.toml").write_text(
        '[[load]]\nkind = "Life-Data"\nsource = "*.csv"\nmap = { "km run" = "age" }'
    )
    assert warehouse.load("life_data", "erp/lives.csv").mapping == {"km run": "age"}


def test_a_given_limit_on_rejected_rows_overrides_the_saved_one_even_at_its_default(warehouse, cli):
    claims = write_table("erp/claims.csv", "serial,failure_date / A,2024-01-15 / B,2024-01-16 / C,soon")
    Path("erp/relwarehouse.toml").write_text('[[load]]\nkind = "claims"\nsource = "*.csv"\nmax_rejected = 0.5')
    for option in (["--max-rejected", "0.05"], ["--strict"]):
        assert cli("load", "claims", claims, *option).code == 1
    assert warehouse.load("claims", claims).rows_rejected == 1


def test_a_given_column_takes_the_place_of_a_saved_constant(warehouse):
    write_table("erp/fleet.csv", "serial,type / 1,B")
    Path("erp/relwarehouse.toml").write_text('[[load]]\nkind = "units"\nsource = "*.csv"\nconstants = { model = "A" }')
    warehouse.load("units", "erp/fleet.csv", map={"type": "model"})
    assert value(warehouse, "select model from units") == "B"


@pytest.mark.slow
def test_files_are_found_by_name_in_order_and_strays_are_named(warehouse, cli):
    for name, cost in (("Claims_10.csv", 2), ("claims_9.csv", 1), ("claims_old.csv", 3)):
        write_table(f"erp/{name}", f"claim_id,serial,failure_date,cost / 1,A,2024-01-01,{cost}")
    assert "claims_old.csv" in cli("run", "erp").err
    assert value(warehouse, "select cost from claims") == 2


@pytest.mark.slow
@pytest.mark.parametrize("names", [("12-2024", "01-2025"), ("Dez_2024", "Apr_2025"), ("31.12.2024", "15.01.2025")])
def test_the_newer_export_wins_however_it_is_dated(warehouse, cli, names):
    for cost, name in enumerate(names):
        write_table(f"erp/claims_{name}.csv", f"claim_id,serial,failure_date,cost / 1,A,2024-01-01,{cost}")
    cli("run", "erp")
    assert rows(warehouse, "select cost, load_id from claims") == [(1, 2)]


@pytest.mark.slow
def test_run_replace_makes_the_warehouse_match_the_folder(warehouse, cli):
    write_table("erp/units_1.csv", "serial,model / A,M / B,M")
    write_table("erp/units_2.csv", "serial,model / C,M")
    cli("run", "erp")
    write_table("erp/units_1.csv", "serial,model / A,M")
    cli("run", "erp", "--replace")
    assert rows(warehouse, "select serial from units order by 1") == [("A",), ("C",)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[[load]\n", "not valid TOML"),
        ('titel = "x"', "Did you mean title"),
        ('[load]\nkind = "units"', "[[load]]"),
        ('[[load]]\nkind = "units"', "needs a kind and a source"),
        ('[[load]]\nkind = "units"\nsource = "x*.csv"', "no file matches"),
        ('[[load]]\nkind = "units"\nsource = "units.csv"\nmap = "a"', "map must be a table"),
        ('[[load]]\nkind = "units"\nsource = "units.csv"\nmap = { serial = "cereal" }', "Did you mean serial"),
        ('[[load]]\nkind = "units"\nsource = "units.csv"\ndecimal = ";"', "--decimal must be"),
        ('[[load]]\nkind = "units"\nsource_env = "NOT_SET_ANYWHERE"', "is not set"),
    ],
)
def test_a_mistake_in_the_settings_is_named(cli, settings, message):
    write_table("erp/units.csv", "serial,model / A,M")
    Path("erp/relwarehouse.toml").write_text(settings)
    ran = cli("run", "erp")
    assert ran.code == 1
    assert message in ran.err
