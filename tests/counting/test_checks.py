import re
import shutil

import pytest

from helpers import SEEDS, rows, write_table
from relwarehouse import Warehouse

UNITS = "serial,model,production_date,sale_date / 00123,M,2024-01-01,2024-01-20 / AB 7,M,2024-01-01,2024-01-20"
UNITS += " / 123456789012,N,2024-01-01,2024-01-20"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("serial", "cause"),
    [
        ("123", 'leading zeros were lost.*"123" against "00123"'),
        ("ab 7", "upper and lower case"),
        ("AB7", "spaces"),
        ("123.0", "decimal numbers"),
        ("ab-7", "punctuation"),
        ("1.23457E+11", "Excel turned long numbers"),
        ("123456789012", "another model"),
    ],
)
def test_a_serial_that_matches_no_unit_is_reported_with_its_likely_cause(load, serial, cause):
    warehouse = load(units=UNITS)
    report = warehouse.load(
        "claims", write_table("claims.csv", f"serial,model,failure_date / {serial},M,2024-02-01 / 00123,M,2024-02-01")
    )
    assert re.search(
        f'^1 claim line has a serial that is not in the units table, such as "{re.escape(serial)}".*{cause}',
        report.warnings[-1],
    )
    assert report.warnings[-1] in warehouse.analyze("survival").warnings


@pytest.mark.slow
def test_a_warranty_model_or_failure_code_that_matches_nothing_gives_a_warning(load):
    warehouse = load(
        units=UNITS,
        claims="serial,failure_date,failure_code / 00123,2024-02-01,nff",
        failure_codes="failure_code,is_failure / NFF,no",
        warranties="model,months / m,12",
    )
    warnings = " ".join(warehouse.analyze("survival").warnings)
    assert '"nff" against "NFF"' in warnings
    assert '"m" against "M"' in warnings


@pytest.mark.slow
def test_check_finds_each_kind_of_problem(load, cli):
    warehouse = load(
        units=f"{UNITS} / X,M,2024-03-01,2024-02-01",
        production="model,lot,production_date,quantity / P,L,2024-01-05,1 / P,K,2024-04-05,1",
        failure_codes="failure_code,description,component / 1,leak,pump / 1,noise,fan / 2,wear,fan",
        claims="claim_id,serial,model,lot,failure_date,report_date,failure_code / 1,00123,M,,2024-01-08,,1 / "
        "2,999,M,,2024-02-01,,2 / "
        "3,AB 7,M,,2024-02-01,2024-01-25,9 / 4,AB 7,M,,2024-02-01,,9 / 5,,P,L,2024-02-01,,2 / "
        "6,,P,L,2024-05-02,,2 / 6,,P,L,2024-05-02,,2",
        repairs="claim_id / 77",
    )
    found = warehouse.check().set_index("check")
    assert found["count"].to_dict() == {
        "unknown serials": 1,
        "unknown codes": 2,
        "repairs without a claim": 1,
        "claims before sale or production": 1,
        "claims reported before the failure": 1,
        "sales before production": 1,
        "claims that find no unit": 1,
        "more failures than units": 1,
        "codes with several descriptions": 1,
        "codes with several components": 1,
        "likely duplicates": 1,
        "lines repeated within a claim": 1,
        "gaps in the months": 4,
    }
    assert found.examples["likely duplicates"] == "claim 4, claims.csv row 5"
    assert "production P 2024-02; production P 2024-03" in found.examples["gaps in the months"]
    assert (cli("check").code, cli("check", "--strict").code) == (0, 1)


# Records with an unmatched key of every sort, so that each query behind the notes and checks has rows to work on.
FLAWED_RECORDS = {
    "units": f"{UNITS} / X,M,2024-03-01,2024-02-01",
    "production": "model,lot,production_date,quantity / P,L,2024-01-05,1 / P,K,2024-04-05,1",
    "sales": "model,sale_date,quantity / M,2024-01-20,40",
    "failure_codes": "failure_code,description,component / F,leak,pump / F,noise,fan",
    "claims": "claim_id,serial,model,lot,failure_date,failure_code,usage / 1,00123,M,,2024-02-01,F,10 / "
    "2,123,M,,2024-02-01,f,20 / 3,00123,M,,2024-02-01,F,10 / 4,,P,l,2024-05-02,F,30 / 5,,p,,2024-05-02,F,40",
    "repairs": "claim_id,end_date / 1,2024-02-03 / 01,2024-02-03",
    "warranties": "model,months,usage_limit / M,12,1000 / n,12,1000",
    "models": "model,observed_to,note / M,2024-03-31,A remark. / m,,",
    "life_data": "model,age,status / T,0,failed / T,5,failed",
    "events": "model,system,age,event / S,1,5,failure / S,1,9,end",
}
# Headers that are also the names of columns or aliases in those queries.
COLLIDING_HEADERS = (
    "As of,Reason,Source,Kind,Undone at,As of from,Latest day,Example,File name,Row count,Next month,"
    "Unmatched,Near miss,Referring,Target"
)


def with_extra_columns(table, headers):
    header, *lines = table.split(" / ")
    cells = ",x" * len(headers.split(","))
    return " / ".join([f"{header},{headers}", *(line + cells for line in lines)])


@pytest.mark.slow
def test_extra_columns_change_no_warning_check_or_explanation(empty_file, tmp_path):
    def messages(name, tables):
        warehouse = Warehouse(shutil.copy(empty_file, tmp_path / name))
        for kind, table in tables.items():
            report = warehouse.load(kind, write_table(f"{kind}.csv", table))
            yield report.warnings
        analysis = warehouse.analyze("survival", as_of="2024-12-31", correct="usage-limit")
        yield analysis.errors, analysis.warnings, analysis.assumptions
        yield warehouse.check().to_dict("records")
        yield warehouse.explain("00123"), warehouse.explain("123")

    extended = {kind: with_extra_columns(table, COLLIDING_HEADERS) for kind, table in FLAWED_RECORDS.items()}
    assert list(messages("extended.duckdb", extended)) == list(messages("plain.duckdb", FLAWED_RECORDS))


@pytest.mark.slow
def test_check_finds_nothing_in_clean_records(warehouse, cli):
    for kind in ("units", "claims", "repairs", "failure_codes", "warranties", "models"):
        warehouse.load(kind, SEEDS / "simulated-fleet" / f"{kind}.csv")
    ran = cli("check", "--strict")
    assert (ran.code, ran.out) == (0, "No problems found.\n")


def test_a_catalogue_row_that_lists_several_codes_is_split(load):
    warehouse = load(
        failure_codes="failure_code,component / 141/144,condenser / A/C,cooling",
        claims="model,failure_date,failure_code / M,2024-01-01,144 / M,2024-01-01,141/144 / M,2024-01-01,A/C",
    )
    assert rows(warehouse, "select failure_code, listed_as from failure_codes order by all") == [
        ("141", "141/144"),
        ("144", "141/144"),
        ("A/C", None),
    ]
    assert rows(warehouse, "select subject, claims from claim_counts where scope = 'component' order by all") == [
        ("condenser", 2),
        ("cooling", 1),
    ]


@pytest.mark.slow
def test_check_covers_the_joins_of_a_companys_records(load):
    warehouse = load(
        units="serial,model,production_date,market / A,M,2024-01-01,DE / B,M,2024-01-01,DE / B,N,2024-01-01,DE",
        registrations="serial,sale_date / A,2024-01-20 / B,2024-01-20 / a,2024-01-20",
        contracts="serial,model,months / B,M,48 / A,N,48",
        parts="part,component / P1,pump",
        unit_parts="serial,part / A,P1 / A,P9",
        warranties="market,component,sold_from,sold_to,months / DE,,,2024-06-30,12 / DE,,2024-01-01,,24 / FR,Pump,,,36",
        claims="claim_id,serial,failure_date,status,cost,currency / 1,A,2024-02-01,W4,90,EUR / 2,A,2024-02-01,denied,5,EUR"
        " / 3,nobody,2024-02-02,denied,5,EUR / 4,A,2024-02-10,paid,50,EUR / 5,A,2024-02-20,paid,7,SEK",
        claim_items="claim_id,item_type,cost / 1,part,60 / 1,credit,10 / 4,part,50 / 4,credit,-10 / 9,part,1",
    )
    warehouse.load("exchange_rates", write_table("rates.csv", "currency,rate / GBP,0.85"), currency="EUR")
    found = {problem.check: problem for problem in warehouse.problems()}
    assert {check: problem.examples for check, problem in found.items() if check != "terms that tie"} == {
        "registrations without a build": '"a"',
        "registrations with an ambiguous serial": '"B"',
        "contracts without a build": '"A"',
        "unknown parts": '"P9"',
        "items without a header": '"9"',
        "terms for an unknown component": '"Pump"',
        "terms for an unknown market": '"FR"',
        "unknown words": 'status "W4"',
        "credits with a positive amount": "claim 1, claim_items.csv row 3",
        "items that differ from the claim's cost": "claim 1 (70.00 against 90.00)",
        "missing rates": "SEK from 2024-02-20 to 2024-02-20",
    }
    assert "M: DE 12 or 24 months" in found["terms that tie"].examples
    assert "upper and lower case" in found["registrations without a build"].advice
    assert "another model" in found["contracts without a build"].advice


@pytest.mark.slow
def test_a_load_warns_of_rows_without_a_build_only_if_something_points_to_a_mistake(warehouse):
    def warnings(serial):
        return warehouse.load("contracts", write_table("c.csv", f"serial,months / {serial},48"), replace=True).warnings

    assert not warnings("early")
    assert [problem.check for problem in warehouse.problems()] == ["contracts without a build"]
    warehouse.load("units", write_table("units.csv", UNITS))
    assert not warnings("later")
    assert "leading zeros" in warnings("123")[0]
