import re

import pytest

from helpers import SEEDS, rows, write_table

UNITS = "serial,model,production_date,sale_date / 00123,M,2024-01-01,2024-01-20 / AB 7,M,2024-01-01,2024-01-20"
UNITS += " / 123456789012,N,2024-01-01,2024-01-20"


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
def test_claims_that_join_to_no_unit_are_counted_with_their_likely_cause(load, serial, cause):
    warehouse = load(units=UNITS)
    report = warehouse.load(
        "claims", write_table("claims.csv", f"serial,model,failure_date / {serial},M,2024-02-01 / 00123,M,2024-02-01")
    )
    assert re.search(
        f'^1 claim line with a serial not in units, such as "{re.escape(serial)}".*{cause}', report.warnings[-1]
    )
    assert report.warnings[-1] in warehouse.analyze("survival").warnings


def test_settings_and_codes_that_match_nothing_are_warnings(load):
    warehouse = load(
        units=UNITS,
        claims="serial,failure_date,failure_code / 00123,2024-02-01,nff",
        failure_codes="failure_code,is_failure / NFF,no",
        warranties="model,months / m,12",
    )
    warnings = " ".join(warehouse.analyze("survival").warnings)
    assert '"nff" against "NFF"' in warnings
    assert '"m" against "M"' in warnings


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


def test_check_finds_nothing_in_sound_records(warehouse, cli):
    for kind in ("units", "claims", "repairs", "failure_codes", "warranties", "models"):
        warehouse.load(kind, SEEDS / "simulated-fleet" / f"{kind}.csv")
    ran = cli("check", "--strict")
    assert (ran.code, ran.out) == (0, "No problems found.\n")


def test_compound_codes_are_split(load):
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
