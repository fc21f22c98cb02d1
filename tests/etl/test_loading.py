"""What a load keeps, replaces and refuses."""

from decimal import Decimal
from pathlib import Path

import pytest

from helpers import rows, value, write_table
from relwarehouse import RelwarehouseError

CLAIMS = "claim_id,serial,failure_date,cost"


def test_each_row_knows_its_load_file_and_line(warehouse):
    Path("claims.csv").write_text(
        'Claims for March\nserial,failure_date,description\nA,2024-03-01,"two\nlines"\nB,2024-03-02,\n'
    )
    warehouse.load("claims", "claims.csv")
    query = "select serial, load_id, source, source_line from claims join loads using (load_id) order by serial"
    assert rows(warehouse, query) == [("A", 1, "claims.csv", 3), ("B", 1, "claims.csv", 5)]


def test_other_columns_are_kept_as_attributes(load):
    warehouse = load(units='serial,model,Plant Name,"x""; drop table units",select,load_id / A,M,North,1,2,3')
    assert rows(warehouse, 'select plant_name, x_drop_table_units, "select", load_id_2, load_id from units') == [
        ("North", "1", "2", "3", 1)
    ]


def test_a_later_load_replaces_its_keys_and_keeps_the_old_rows(load):
    load(claims=f"{CLAIMS} / 1,A,2024-01-01,10 / 1,A,2024-01-01,5 / 2,B,2024-01-02,20")
    warehouse = load(claims=f"{CLAIMS},dealer / 1,A,2024-01-01,12,X / 3,C,2024-01-03,30,Y")
    assert rows(warehouse, "select claim_id, cost from claims order by all") == [("1", 12), ("2", 20), ("3", 30)]
    assert rows(warehouse, "select cost, load_id, replaced_by from history.claims order by all") == [
        (5, 1, 2),
        (10, 1, 2),
    ]


def test_quantities_add_up_within_a_load_and_are_replaced_by_the_next(warehouse, load):
    header = "model,production_date,quantity"
    load(production=f"{header} / M,2024-01-02,10 / M,2024-01-02,5 / M,2024-01-09,7")
    assert value(warehouse, "select sum(quantity) from production") == 22
    load(production=f"{header} / M,2024-01-02,11")
    assert value(warehouse, "select sum(quantity) from production") == 18
    warehouse.load("production", write_table("more.csv", f"{header} / M,2024-01-02,2"), append=True)
    assert value(warehouse, "select sum(quantity) from production") == 20
    warehouse.load("production", "more.csv", replace=True)
    assert value(warehouse, "select sum(quantity) from production") == 2


def test_the_same_bytes_change_nothing_even_after_a_later_load(warehouse):
    first = write_table("first.csv", f"{CLAIMS} / 1,A,2024-01-01,10")
    warehouse.load("claims", first)
    warehouse.load("claims", write_table("second.csv", f"{CLAIMS} / 1,A,2024-01-01,99"))
    again = warehouse.load("claims", first)
    assert (again.changed, again.load_id) == (False, 1)
    assert rows(warehouse, "select cost, (select count(*) from loads) from claims") == [(99, 2)]


@pytest.mark.parametrize(
    ("mode", "days"), [("append", [1, 9, 9, 9, 20]), ("replace", [9, 20]), ("replace_period", [1, 9, 20])]
)
def test_overlapping_claims_without_ids_need_a_choice(warehouse, load, mode, days):
    load(claims="serial,failure_date / A,2024-01-01 / B,2024-01-09 / B,2024-01-09")
    second = write_table("second.csv", "serial,failure_date / B,2024-01-09 / C,2024-01-20")
    with pytest.raises(RelwarehouseError, match=r"--replace.*--append"):
        warehouse.load("claims", second)
    warehouse.load("claims", second, **{mode: True})
    assert [day for (day,) in rows(warehouse, "select day(failure_date) from claims order by 1")] == days


@pytest.mark.parametrize("is_large", [False, True])
def test_repeats_of_a_unit_fill_each_others_blanks_but_must_not_differ(warehouse, load, monkeypatch, is_large):
    if is_large:  # then the keys' hashes are searched first, a part at a time
        monkeypatch.setattr("relwarehouse.etl.load.merge_duplicates._MIN_ROWS_FOR_HASHING", 0)
        monkeypatch.setattr("relwarehouse.etl.load.merge_duplicates._HASHES_PER_PASS", 1)
    header = "serial,model,production_date,sale_date"
    load(units=f"{header} / A,M,2024-01-01, / A,M,,2024-02-01 / A,N,2024-03-01,")
    assert rows(warehouse, "select model, month(production_date), month(sale_date) from units order by 1") == [
        ("M", 1, 2),
        ("N", 3, None),
    ]
    with pytest.raises(RelwarehouseError, match=r'row 2, column "sale_date".*differs from row 3'):
        load(units=f"{header} / B,M,,2024-02-01 / B,M,,2024-02-02")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (
            "claims",
            "serial,cost / A,1",
            r'no column for failure_date.*--map "COLUMN=failure_date".*"serial" and "cost"',
        ),
        ("claims", "failure_date,cost / 2024-01-01,1", "which unit failed"),
        (
            "claims",
            "serial,failure_date / A,2024-01-01 / B,2024-02-30",
            r'bad.csv, row 3, column "failure_date": "2024-02-30" is not a date',
        ),
        ("claims", "serial,failure_date / A,", r'row 2, column "failure_date": the cell is empty'),
        ("claims", "serial,failure_date / A,2024-01-01,x", "row 2: the row has 3 cells"),
        (
            "production",
            "model,production_date,quantity / M,2024-01-01,-5",
            r'row 2, column "quantity": "-5" is negative',
        ),
        ("production", "model,production_date,quantity / M,2024-01-01,1.5", "not a whole number"),
        ("production", "model,production_date,quantity / M,2024-01-01,1_000", "not a number"),
        ("warranties", "model,months / M,0", "at least 1"),
        ("models", "model,clock / M,delivery", "not sale or production"),
        ("life_data", "age,age_to / 5,4", "below the age"),
        ("life_data", "age,entry_age / 5,6", "above the age"),
        ("life_data", "age / inf", "not a number"),
        ("life_data", "age,status / 5,1 / 6,0", r"could mean failed or survived.*status=failed"),
        ("life_data", "age,result / 5,Failed / 6,Suspended", "tells failures from survivors"),
        ("life_data", "age,delta / 5,1 / 6,0", "tells failures from survivors"),
        ("life_data", "age,model / 5,M", "both life_data and units"),
        ("events", "system,age,event / 1,5,lunch", "not failure, start, overhaul or end"),
        ("claim", "serial / A", "Did you mean claims"),
        ("units", "", "is empty"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(load, cli, kind, text, message):
    warehouse = load(units="serial,model / A,M")
    with pytest.raises(RelwarehouseError, match=message):
        warehouse.load(kind, write_table("bad.csv", text))
    ran = cli("load", kind, "bad.csv")
    assert (ran.code, ran.out, ran.err.count("Error:")) == (1, "", 1)
    assert rows(warehouse, "select (select count(*) from loads), (select count(*) from rejected_rows)") == [(1, 0)]


def test_a_missing_file_is_named(warehouse, cli):
    write_table("claims.csv", CLAIMS)
    assert "clams.csv does not exist. Did you mean claims.csv?" in cli("load", "claims", "clams.csv").err


@pytest.mark.parametrize(
    ("text", "statuses"),
    [
        ("age / 1 / 2", ["failed", "failed"]),
        ("age,age_to / 1,2 / 2,", ["failed", "survived"]),
        ("age,failed / 1,1 / 2,0", ["failed", "survived"]),
        ("age,Censored / 1,1 / 2,0", ["survived", "failed"]),
        ("age,censored / 1,T / 2,F", ["survived", "failed"]),
        ("age,censored / 1,x / 2,", ["survived", "failed"]),
        ("age,F/S / 1,F / 2,S", ["failed", "survived"]),
    ],
)
def test_a_status_is_read_whatever_it_is_called(load, text, statuses):
    assert [status for (status,) in rows(load(life_data=text), "select status from life_data order by age")] == statuses


def test_events_and_their_defaults(load):
    warehouse = load(events="machine,hours,event,cost / 7,10,,2.50 / 7,30,end,")
    assert rows(warehouse, "select model, system, age, event, count, cost, age_unit from events") == [
        ("events", "7", 10, "failure", 1, Decimal("2.5"), "hours"),
        ("events", "7", 30, "end", 1, None, "hours"),
    ]


def test_an_event_after_its_systems_end_is_refused(load):
    with pytest.raises(RelwarehouseError, match="row 3: system A has an event at age 12, after its end at 10"):
        load(events="system,age,event / A,10,end / A,12,failure")


def test_a_run_loads_all_its_files_or_none(warehouse, cli):
    write_table("exports/units.csv", "serial,model,sale_date / A,M,2024-01-01")
    write_table("exports/claims.csv", "serial,failure_date / A,2024-13-01")
    ran = cli("run", "exports")
    assert ran.code == 1
    assert "claims.csv, row 2" in ran.err
    assert value(warehouse, "select count(*) from units") == 0
    assert not Path("report.html").exists()


def test_a_text_file_that_is_loaded_already_is_not_staged_again(warehouse, monkeypatch):
    claims = write_table("claims.csv", f"{CLAIMS} / 1,A,2024-03-01,5")
    first = warehouse.load("claims", claims)
    monkeypatch.delattr("relwarehouse.etl.sources.text.TextSource.stage")
    again = warehouse.load("claims", claims)
    assert (again.load_id, again.changed) == (first.load_id, False)
