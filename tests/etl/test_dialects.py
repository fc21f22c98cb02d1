"""Files as people save them give the same tables as a clean file, or a message that names the cause."""

import random
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import dialects
from helpers import rows, value, write_table
from relwarehouse import RelwarehouseError
from relwarehouse.etl.sources.text import TextSource

FLEET = dialects.fleet()


def assert_loaded(warehouse, kind):
    columns = ", ".join(FLEET[kind][0])
    assert rows(warehouse, f"select {columns} from {kind} order by source_line") == [
        tuple(row.values()) for row in FLEET[kind]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(start, start + 10) for start in range(0, 40, 10)])
def test_one_fleet_in_many_dialects(warehouse, seeds):
    for seed in seeds:
        for kind, records in FLEET.items():
            report = warehouse.load(
                kind, dialects.write_text(f"{kind}{seed}", records, random.Random(seed)), replace=True
            )
            assert (report.warnings, report.attributes) == ([], {})
            assert_loaded(warehouse, kind)


@pytest.mark.slow
@pytest.mark.parametrize(
    "writer", ["write_xlsx", "write_xls", "write_ods", "write_parquet", "as_frame", "write_sqlite"]
)
def test_one_fleet_in_every_source(warehouse, writer):
    for kind, records in FLEET.items():
        source, table = getattr(dialects, writer)(kind, records), kind if "sqlite" in writer else None
        warehouse.load(kind, source, table=table)
        assert_loaded(warehouse, kind)
        assert not warehouse.load(kind, source, table=table).changed


def test_keys_are_text(load):
    warehouse = load(units='serial,model,lot / 007,M,24E1 / 7,M,24E2 / NA,M,24-03-01 / ="0012",M,None')
    assert rows(warehouse, "select serial, lot from units order by source_line") == [
        ("007", "24E1"),
        ("7", "24E2"),
        ("NA", "24-03-01"),
        ("0012", "None"),
    ]


def test_a_repeated_placeholder_does_not_merge_claims(load):
    warehouse = load(claims="claim_id,serial,model,failure_date / none,NULL,M,2024-01-01 / none,NULL,M,2024-01-02")
    assert rows(warehouse, "select claim_id, serial from claim_ages") == [(None, None)] * 2


def read_column(warehouse, field, texts, **options):
    lines = [f"{number};A;{'2024-01-01;' * (field != 'failure_date')}{text}" for number, text in enumerate(texts)]
    header = f"claim_id;serial;{'failure_date;' * (field != 'failure_date')}{field}"
    warehouse.load("claims", write_table("claims.csv", " / ".join([header, *lines])), replace=True, **options)
    return [cell for (cell,) in rows(warehouse, f"select {field} from claims order by source_line")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("texts", "options", "days"),
    [
        (["03/04/2024", "25/06/2024"], {}, ["2024-04-03", "2024-06-25"]),
        (["03/04/2024", "06/25/2024", "2024-01-02"], {}, ["2024-03-04", "2024-06-25", "2024-01-02"]),
        (["03/04/2024"], {"date_format": "MM/DD/YYYY"}, ["2024-03-04"]),
        (["03/04/2024"], {"date_format": {"sale_date": "%d/%m/%Y"}}, ["2024-04-03"]),
        (["01/24"], {"date_format": "MM/YY"}, ["2024-01-01"]),
        (["200105"], {"date_format": "YYMMDD"}, ["2020-01-05"]),
        (["200105"], {"date_format": "YYYYMM"}, ["2001-05-01"]),
        (["04/04/2024"], {}, ["2024-04-04"]),
        (["24-03-01"], {"date_format": "YY-MM-DD"}, ["2024-03-01"]),
        (["1022024", "31012024"], {"date_format": "DDMMYYYY"}, ["2024-02-01", "2024-01-31"]),
        (["00.00.0000", "0000-00-00", "00000000", "9999-12-31", "#N/A"], {}, [None] * 5),
        (
            ["45322.75", "4 de março de 2024", "Mar 4th, 2024", "2024-W10-2"],
            {},
            ["2024-01-31", "2024-03-04", "2024-03-04", "2024-03-05"],
        ),
        (
            ["2024-03", "03/2024", "Mar-24", "202403", "2024-W10", "KW 10/2024"],
            {},
            ["2024-03-01"] * 4 + ["2024-03-04"] * 2,
        ),
    ],
)
def test_dates(warehouse, texts, options, days):
    assert read_column(warehouse, "sale_date", texts, **options) == [day and date.fromisoformat(day) for day in days]


def test_many_timestamps(warehouse):
    stamps = [f"25.01.2024 {second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" for second in range(21_000)]
    assert set(read_column(warehouse, "sale_date", stamps)) == {date(2024, 1, 25)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("texts", "options", "costs"),
    [
        (["1.250", "2.400", "80,50"], {}, ["1250", "2400", "80.5"]),
        (["1.250", "80.5"], {}, ["1.25", "80.5"]),
        (["R$ -", "R$ 80.00 CR"], {}, ["0", "-80"]),
        (["1.250"], {"decimal": ","}, ["1250"]),
        (["1,250", "1,234,567"], {}, ["1250", "1234567"]),
        (["80,00-", "(5,00)", "\u22121,5", "80,-", "-€ 3,10"], {}, ["-80", "-5", "-1.5", "80", "-3.1"]),
        (["12,34,567.80", "1 234.50", "1.5E+03", ".5"], {}, ["1234567.8", "1234.5", "1500", "0.5"]),
        (["0.10"] * 3 + ["99999999999.99"], {}, ["0.1"] * 3 + ["99999999999.99"]),
    ],
)
def test_money(warehouse, texts, options, costs):
    assert read_column(warehouse, "cost", texts, **options) == [Decimal(cost) for cost in costs]


@pytest.mark.parametrize(
    ("field", "texts", "message"),
    [
        (
            "failure_date",
            ["03/04/2024", "05/06/2024"],
            r'row 2, column "failure_date".*3 April 2024 or 4 March 2024.*--date-format DD/MM/YYYY',
        ),
        ("failure_date", ["25/06/2024", "06/25/2024"], "row 3.*different orders"),
        ("failure_date", ["200105", "201112"], "YYYYMM or YYMMDD"),
        ("failure_date", ["2024-03-04", "25/04/2024", "2024-05-04", "13/04/2024"], "day and month swapped"),
        ("failure_date", ["24-03-01"], "ambiguous"),
        ("failure_date", ["0024-03-01"], "not in the years"),
        ("cost", ["1.250", "2.400"], r"row 2.*1\.25 or 1250.*--decimal ,"),
        ("cost", ["1.250", "80,50", "7.5"], "both decimal marks"),
        ("cost", ["5 €", "$5"], "different currencies"),
        ("cost", ["1.2.3"], "not a number"),
        ("cost", ["1e99"], "beyond the limit"),
        ("in_warranty", ["maybe"], "not yes or no"),
    ],
)
def test_two_readings_or_none_are_refused(warehouse, field, texts, message):
    with pytest.raises(RelwarehouseError, match=message):
        read_column(warehouse, field, texts)


def test_a_decimal_comma_in_the_costs_casts_doubt_on_the_usage(load):
    with pytest.raises(RelwarehouseError, match="ambiguous"):
        load(claims='serial,failure_date,km,cost / A,2024-01-25,12.500,"80,50"')


def test_columns_that_change_the_meaning_are_pointed_out(warehouse):
    text = "serial,failure_date,cost,Invoice Currency,State / 1.23457E+11,2024-01-25,1,EUR,Paid / B,2024-01-25,1,JPY,Cancelled"
    warnings = " ".join(warehouse.load("claims", write_table("claims.csv", text)).warnings)
    for part in ("EUR and JPY", '--map "State=status"', "Excel has rounded"):
        assert part in warnings
    warehouse.load("claims", "claims.csv", map={"State": "cancelled"}, replace=True)
    assert rows(warehouse, "select cancelled from claims order by serial") == [(False,), (True,)]


def test_footers_do_not_become_units(load):
    warehouse = load(units="serial,model,sale_date / A,M,2024-01-25 / Anzahl:,1, / Page 1 of 2,Printed on Monday,")
    assert rows(warehouse, "select serial from units") == [("A",)]


def test_a_column_of_ticks(warehouse):
    assert read_column(warehouse, "in_warranty", ["X", ""]) == [True, False]


def test_the_file_that_is_named_is_read(warehouse):
    write_table("units1.csv", "serial,model / wrong,M")
    warehouse.load("units", write_table("units[1].csv", "serial,model / right,M"))
    assert value(warehouse, "select serial from units") == "right"


def test_another_encoding_shows_in_a_sample_word_and_takes_the_option(warehouse):
    Path("czech.csv").write_bytes("serial,model\nA,Řeka\n".encode("cp1250"))
    assert re.search(r'cp1252.*"Øeka".*--encoding', str(warehouse.load("units", "czech.csv", dry_run=True)))
    with pytest.raises(RelwarehouseError, match=r"row 2: this line is not utf-8"):
        warehouse.load("units", "czech.csv", encoding="utf-8")
    warehouse.load("units", "czech.csv", encoding="cp1250")
    assert value(warehouse, "select model from units") == "Řeka"


def test_the_encoding_is_found_however_late_the_first_accent_comes(warehouse):
    lines = [f"{number},M,{'x' * 1000}" for number in range(1100)]
    Path("late.csv").write_bytes("\n".join(["serial,model,note", *lines, "A,Kühler,"]).encode("cp1252"))
    warehouse.load("units", "late.csv")
    assert value(warehouse, "select model from units where serial = 'A'") == "Kühler"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('serial,model\nA,"M\nB,M\nC,M\n', "row 2: a quote opens"),
        ('serial,model\nA,"M\nB,5" M\nC,M\n', "row 2: a quote opens"),
        ("serial,model,lot\nA,M,L\nB,M", "row 3: the file ends in the middle"),
        ('serial,model,lot,note\nA,M,L,"big\nB,M,L,x\nC,M,L,3/4"\n', "row 2: a quote opens"),
        ("<html><table>", "web page"),
    ],
)
def test_damage_that_would_lose_rows_is_refused(warehouse, content, message):
    Path("units.csv").write_text(content)
    with pytest.raises(RelwarehouseError, match=message):
        warehouse.load("units", "units.csv")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_file_without_quotes_is_staged_in_bulk(warehouse, monkeypatch, ending):
    monkeypatch.setattr(TextSource, "_rows", None)
    Path("units.csv").write_bytes(ending.join(["Title", "serial;model;note", "A;M;x", "B;M;", "", ""]).encode())
    assert warehouse.load("units", "units.csv").rows_loaded == 2


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        place = chance.randrange(len(data))
        data[place : place + chance.choice([0, 1, 1, 30])] = chance.choice(
            [b"", b'"', b",", b"\n", b"\r", b"\xff", b"\0", b"9", b"-", b"'"]
        )
    return data[: chance.choice([None, None, chance.randrange(len(data))])]


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["write_text", "write_xlsx", "write_xls", "write_parquet"])
def test_damaged_files_get_a_clear_error_or_a_balanced_load(warehouse, writer):
    refused = 0
    for seed in range(40 if writer == "write_text" else 12):
        chance = random.Random(seed)
        extra = [chance] if writer == "write_text" else []
        path = Path(getattr(dialects, writer)("claims", FLEET["claims"], *extra))
        path.write_bytes(damaged(path.read_bytes(), chance))
        try:
            report = warehouse.load("claims", path, dry_run=True, max_rejected=0.5)
        except RelwarehouseError as error:
            refused += bool(re.search(re.escape(path.name), str(error)))
        else:
            assert report.rows_read == report.rows_loaded + report.rows_rejected + report.rows_skipped
    assert refused >= 3
