"""Quotes in text files, and the typed cells of workbooks and Parquet files."""

import re
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import xlsxwriter

from helpers import rows, write_table
from relwarehouse import RelwarehouseError
from relwarehouse.etl.cells.base import PADDING

NOTES = "select note from units order by source_line"
LIVES = "select age, status, age_unit from life_data order by age"
CLAIM_DATES = "select failure_date from claims order by 1"


@pytest.mark.parametrize(
    ("body", "options", "notes"),
    [
        ('1,A,  "x y"', {}, ["x y"]),
        ('1,A,  "x y" / 3,A', {}, ["x y", None]),
        ('1,A,"Big" screen / 2,"A","x, y"', {}, ['"Big" screen', "x, y"]),
        (
            '1,A,"Big" screen / 2,A,"big one / 3,A,24" / 4,A," / 5,A,"',
            {"quote": "none"},
            ['"Big" screen', '"big one', '24"', '"', '"'],
        ),
        ('1,A,"x / y" / 2,A,"leaks / at night, by day, always"', {}, ["x\ny", "leaks\nat night, by day, always"]),
        ('2,A,"see / 3,4,5"', {"quote": "double"}, ["see\n3,4,5"]),
        ("1,A,'x, y'", {"quote": "single"}, ["x, y"]),
        (
            r'1,A,"3/4\" hose split" / 2,A,"shows \"E4\", then stops" / 3,A,"1\""',
            {},
            ['3/4" hose split', 'shows "E4", then stops', '1"'],
        ),
        (r'1,A,"C:\logs\" / 2,A,"say ""no"""', {}, ["C:\\logs\\", 'say "no"']),
    ],
)
def test_quotes(trial, body, options, notes):
    assert trial("units", f"serial,model,note / {body}", NOTES, **options) == [(note,) for note in notes]


@pytest.mark.parametrize(
    "body", ['2,A," / 3,A,"', '2,A,"big one / 3,A,24"', '2,",x / 3,",y', '2,A,"big / 3,A,x', '2,","']
)
def test_quotes_that_swallow_cells_are_refused_with_the_option(trial, body):
    with pytest.raises(RelwarehouseError, match=r"row 3: .*--quote none"):
        trial("units", f"serial,model,note / 1,A,x / {body}", NOTES)


def test_the_options_can_be_saved_beside_the_file(warehouse):
    settings = '[[load]] / kind = "units" / source = "u.csv" / quote = "none" / columns = ["serial", "model", "note"]'
    write_table("relwarehouse.toml", settings)
    warehouse.load("units", write_table("u.csv", '2,A," / 3,A,"'))
    assert rows(warehouse, NOTES) == [('"',), ('"',)]


def test_a_bare_na_is_empty_where_all_other_text_is_quoted(trial):
    codes = "select failure_code from claims order by source_line"
    text = (
        '"serial","failure_date","failure_code" / "S1",2024-03-04,"LEAK" / '
        '"S2",2024-03-18,NA / "NA",2024-03-18,NA / "S4",2024-04-20,"NA"'
    )
    assert trial("claims", text, codes) == [("LEAK",), (None,), (None,), ("NA",)]
    assert trial("claims", text.replace('"', ""), codes) == [("LEAK",), ("NA",), ("NA",), ("NA",)]


def test_parts_and_labour_add_up(trial):
    text = "serial,failure_date,Parts cost,Labour cost / S1,2024-03-04,120.50,60.00 / S2,2024-03-18,,45.00"
    both = {"Parts cost": "cost", "Labour cost": "cost"}
    assert trial("claims", text, "select cost from claims order by serial", map=both) == [(Decimal("180.5"),), (45,)]


def workbook(table, formats=(), **settings):
    with xlsxwriter.Workbook("book.xlsx", settings) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(table):
            sheet.write_row(number, 0, row)
        for row, column, pattern in formats:
            sheet.write(row, column, table[row][column], book.add_format({"num_format": pattern}))
    return Path("book.xlsx")


def test_hours_and_minutes_are_hours(trial):
    table = [["Time", "Status"], [18.5 / 24, "F"], [126.25 / 24, "F"], [500 / 24, "S"]]
    expected = [(18.5, "failed", "hours"), (126.25, "failed", "hours"), (500, "survived", "hours")]
    assert trial("life_data", workbook(table, [(row, 0, "[h]:mm") for row in (1, 2, 3)]), LIVES) == expected
    assert trial("life_data", "Hours,Status / 18:30,F / 126:15:00,F / 500,S", LIVES) == expected
    assert trial("life_data", "Days,Status / 36:00,S", LIVES) == [(1.5, "survived", "days")]
    with pytest.raises(RelwarehouseError, match="the ages are in km"):
        trial("life_data", "km,Status / 36:00,S", LIVES)


# The schema that Arrow stores for the columns duration (in nanoseconds) and status.
ARROW_SCHEMA = (
    "/////6gAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAIAAABEAAAABAAAANT///8AAAEFEAAAABwAAAAEAAAAAAAA"
    "AAYAAABzdGF0dXMAAAQABAAEAAAAEAAUAAgABgAHAAwAAAAQABAAAAAAAAESEAAAACAAAAAEAAAAAAAAAAgAAABkdXJhdGlvbgAABgAIAAYABgAAAAAAAwA="
)


def test_durations_are_days(trial):
    frame = pd.DataFrame({"duration": [timedelta(30), timedelta(75.25), timedelta(0.5)], "status": ["F", "F", "S"]})
    expected = [(0.5, "survived", "days"), (30, "failed", "days"), (75.25, "failed", "days")]
    ticks = (
        "select duration * 86400 * 1000000000 as duration, status "
        "from (values (30, 'F'), (75.25, 'F'), (0.5, 'S')) as lives (duration, status)"
    )
    duckdb.sql(
        f"copy (select cast(duration as bigint) as duration, status from ({ticks})) to 'ticks.parquet' "
        f"(kv_metadata {{'ARROW:schema': '{ARROW_SCHEMA}'}})"
    )
    duckdb.from_df(frame).write_parquet("intervals.parquet")
    frame.to_csv("frame.csv", index=False)
    for source in (frame, Path("ticks.parquet"), Path("intervals.parquet"), Path("frame.csv")):
        assert trial("life_data", source, LIVES) == expected


def test_excels_day_zero_is_empty(trial):
    table = [["serial", "model", "sale_date"], ["S1", "M", 45327], ["S2", "M", 0], ["S3", "M", "00.01.1900"]]
    path = workbook(table, [(1, 2, "yyyy-mm-dd"), (2, 2, "yyyy-mm-dd")])
    assert trial("units", path, "select sale_date from units order by serial") == [
        (date(2024, 2, 5),),
        (None,),
        (None,),
    ]


def test_plain_numbers_count_from_1904_if_the_workbook_does(trial):
    import xlwt

    table = [["serial", "failure_date"], ["S1", 43893], ["S2", 43907]]
    old = xlwt.Workbook()
    old.dates_1904, sheet = True, old.add_sheet("Data")
    for number, row in enumerate(table):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    old.save("old.xls")
    for path in (workbook(table, [(1, 1, "yyyy-mm-dd")], date_1904=True), Path("old.xls")):
        assert trial("claims", path, CLAIM_DATES) == [(date(2024, 3, 4),), (date(2024, 3, 18),)]


def test_a_formula_that_was_never_calculated_is_not_zero(trial):
    table = [
        ["serial", "failure_date", "parts", "cost"],
        ["S1", "2024-03-04", 5, "=C2"],
        ["S2", "2024-03-04", 0, "=C3"],
    ]
    assert trial("claims", workbook(table), "select cost from claims") == [(None,), (None,)]
    assert re.search(r"never calculated \(D2 and D3\)", trial.report.warnings[0])


def test_a_merged_cell_of_opendocument_holds_for_each_row(trial):
    index = pd.MultiIndex.from_tuples([("LEAK", "C1"), ("LEAK", "C2"), ("NOISE", "C3")], names=["code", "claim_id"])
    pd.DataFrame({"serial": "S", "failure_date": "2024-03-04"}, index).to_excel("merged.ods")
    codes = trial("claims", Path("merged.ods"), "select failure_code from claims order by claim_id")
    assert codes == [("LEAK",), ("LEAK",), ("NOISE",)]


def test_decimal_and_binary_columns_are_plain_keys(trial):
    duckdb.sql(
        "copy (select 1000::decimal(38, 10) as serial, encode('Kühler') as model, 1.50 as size) to 'units.parquet'"
    )
    assert trial("units", Path("units.parquet"), "select serial, model, size from units") == [("1000", "Kühler", "1.5")]


def test_a_wide_file_keeps_the_earlier_rows_comments_and_indexes(load):
    warehouse = load(units="serial,model,plant / A,M,North")
    with duckdb.connect(warehouse.path) as connection:
        connection.execute("create index by_plant on units (plant)")
    headers, cells = ",".join(f"Reading {n}" for n in range(300)), ",".join(f" {n} " for n in range(299))
    load(units=f"serial,model,{headers},, / B,M,{cells},N/A,,")
    query = "select serial, plant, reading_298, reading_299 from units order by serial"
    assert rows(warehouse, query) == [("A", "North", None, None), ("B", None, "298", None)]
    assert rows(warehouse, "select index_name from duckdb_indexes()") == [("by_plant",)]
    described = (
        "select is_nullable, comment is not null from duckdb_columns() "
        "where table_name = 'units' and column_name = 'serial'"
    )
    assert sorted(rows(warehouse, described)) == [(False, True), (True, True)]


@pytest.mark.parametrize("padding", PADDING)
def test_padding_is_removed_from_either_end_of_a_text(trial, padding):
    units = pd.DataFrame({"serial": [f"1{padding}", f"{padding}2"], "model": f"A{padding}", "note": f"x{padding}"})
    assert trial("units", units, "select serial, model, note from units order by 1") == [
        ("1", "A", "x"),
        ("2", "A", "x"),
    ]
