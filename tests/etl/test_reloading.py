"""Month after month: overlapping exports, undoing, and the account of each load."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from helpers import rows, value, write_records, write_table
from random_fleets import load_fleet, random_fleet


@pytest.mark.slow
@pytest.mark.parametrize("with_ids", [True, False])
def test_twelve_overlapping_exports_equal_one_full_export(new_warehouse, with_ids):
    fleet = random_fleet(30, models=5)
    claims = fleet.pop("claims")
    if not with_ids:
        claims, fleet["repairs"] = [line | {"claim_id": None} for line in claims], []
    days = sorted(line["failure_date"].first for line in claims)
    cuts = [days[len(days) * number // 12] for number in range(12)]
    whole = load_fleet(new_warehouse("whole"), fleet | {"claims": claims})
    monthly = load_fleet(new_warehouse("monthly"), fleet)
    for number, first in enumerate(cuts):
        last = cuts[number + 3] if number < 9 else days[-1]
        export = [line for line in claims if first <= line["failure_date"].first <= last]
        # What a later export restates is wrong in this one.
        export = [
            line | {"failure_code": "draft"} if number < 11 and line["failure_date"].first >= cuts[number + 1] else line
            for line in export
        ]
        monthly.load("claims", write_records(f"claims_{number}.csv", export), replace_period=not with_ids)
    assert rows(monthly, "from life_table order by all") == rows(whole, "from life_table order by all")
    assert value(monthly, "select sum(rows_replaced) from loads") > len(claims)


EXPORTS = [
    ("claim_id,serial,failure_date,cost / 1,A,2024-01-01,1 / 2,B,2024-01-05,1 / ,C,2024-01-09,1", {}),
    (
        "claim_id,serial,failure_date,cost / 1,A,2024-01-01,2 / 1,A,2024-01-01,3 / ,D,2024-01-20,2",
        {"replace_period": True},
    ),
    ("claim_id,serial,failure_date,cost / 2,B,2024-01-05,4 / 3,E,2024-02-01,4", {"replace": True}),
    ("claim_id,serial,failure_date,cost,cancelled / 1,A,2024-01-01,5,yes / 3,E,2024-02-01,5,no", {}),
]


@pytest.mark.slow
@pytest.mark.parametrize("undone", [(1,), (3,), (4,), (2, 3), (3, 2), (3, 1, 4), (2, 4, 3)])
def test_undoing_any_loads_equals_never_having_made_them(new_warehouse, undone):
    one, other = new_warehouse("one"), new_warehouse("other")
    for number, (text, options) in enumerate(EXPORTS, 1):
        for warehouse in (one,) if number in undone else (one, other):
            warehouse.load("claims", write_table(f"claims_{number}.csv", text), **options)
    for number in undone:
        one.undo(number)
    query = "select claim_id, serial, cost, cancelled from claims order by all"
    assert rows(one, query) == rows(other, query)
    assert value(one, "select (select count(*) from claims) + (select count(*) from history.claims)") == 10


@pytest.mark.slow
def test_loads_are_listed_and_an_undone_file_can_come_back(load, cli):
    warehouse = load(units="serial,model / A,M")
    assert "removed 1 row from units" in cli("loads", "undo", 1).out
    assert "undone already" in cli("loads", "undo", 1).err
    assert warehouse.load("units", "units.csv").changed
    listed = cli("loads").out.splitlines()
    assert ["undone" in line for line in listed[2:]] == [True, False]
    assert warehouse.loads().source.tolist() == ["units.csv"] * 2


def test_a_corrected_key_or_a_reverted_file_is_not_passed_over_in_silence(warehouse):
    def load(day):
        return warehouse.load(
            "production", write_table("production.csv", f"model,production_date,quantity / M,2024-01-02,5 / M,{day},9")
        )

    load("2024-01-15")
    assert "1 row from an earlier production.csv" in load("2024-01-16").warnings[0]
    assert "loads undo 2" in load("2024-01-15").warnings[0]


def bad_export(bad):
    good = [f"{number};A;2024-01-31;0,10" for number in range(100 - bad)]
    lines = [
        "Claims",
        "claim_id;serial;failure_date;cost",
        *good,
        "",
        *["x;A;31.02.2024;7,77"] * bad,
        f"Summe;;;{(1000 + 767 * bad) / 100:.2f}".replace(".", ","),
    ]
    return write_table("claims.csv", " / ".join(lines))


def test_rows_and_money_are_accounted_for(warehouse, cli):
    ran = cli("load", "claims", bad_export(2))
    assert "Rows: 103 read = 98 loaded + 2 rejected + 3 skipped" in ran.out
    assert "Cost: 50.68 read = 9.80 loaded + 15.54 rejected + 25.34 skipped" in ran.out
    assert "Warning: 2 of 100 rows" in ran.err
    source, line, column, raw, cells, reason = rows(warehouse, "select * exclude (load_id) from rejected_rows")[0]
    assert (source, line, column, raw, json.loads(cells)) == (
        "claims.csv",
        102,
        "failure_date",
        "31.02.2024",
        ["x", "A", "31.02.2024", "7,77"],
    )
    assert "not a date" in reason
    assert (
        value(warehouse, "select cost_loaded from loads")
        == value(warehouse, "select sum(cost) from claims")
        == Decimal("9.80")
    )
    assert "2 rows of claims.csv could not be read" in warehouse.report().read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("bad", "options", "loaded"), [(5, [], 95), (6, [], 0), (1, ["--strict"], 0), (6, ["--max-rejected", 0.1], 94)]
)
def test_too_many_bad_rows_load_nothing(warehouse, cli, bad, options, loaded):
    assert cli("load", "claims", bad_export(bad), *options).code == (loaded == 0)
    assert value(warehouse, "select count(*) from claims") == loaded


def test_a_totals_row_that_disagrees_is_a_warning(warehouse):
    report = warehouse.load(
        "claims",
        write_table("claims.csv", "serial,failure_date,cost / ,day,EUR / A,2024-01-01,5 / ,,12 / Printed on 3 May"),
    )
    assert (report.rows_loaded, report.rows_skipped) == (1, 3)
    assert "says 12.00, but the rows add up to 5.00" in report.warnings[0]


@pytest.mark.slow
def test_a_dry_run_shows_the_load_and_changes_nothing(cli):
    write_table("units.csv", "Seriennummer,Modell,Werk / A,M,Ulm")
    ran = cli("load", "units", "units.csv", "--dry-run")
    assert "Would load 1 row" in ran.out
    assert "Seriennummer -> serial" in ran.out
    assert not Path("warehouse.duckdb").exists()
    cli("load", "units", "units.csv")
    write_table("more.csv", "serial,model,colour / A,M,red")
    before = Path("warehouse.duckdb").read_bytes()
    assert "Replaces 1 earlier row" in cli("load", "units", "more.csv", "--dry-run").out
    assert Path("warehouse.duckdb").read_bytes() == before


def test_map_overrides_what_is_recognised(warehouse):
    path = write_table("claims.csv", "VIN,Claim Date,Seen,Hours / A,2024-01-09,2024-01-01,2.5")
    report = warehouse.load("claims", path, map={"seen": "failure_date", "Hours": ""}, constants={"model": "M"})
    assert report.mapping == {"VIN": "serial", "Seen": "failure_date", "Claim Date": "report_date"}
    assert rows(warehouse, "select model, usage, hours from claims") == [("M", None, "2.5")]
