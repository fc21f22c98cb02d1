"""Life data and lists of units as other programs write them."""

import re

import pytest

from helpers import rows, value, write_table
from relwarehouse import RelwarehouseError

LIVES = """select age, case when status = 'failed' then coalesce(age_to, age) end, sum(count)
    from life_data where count > 0 group by all order by 2, 1"""
EXACT = [(120, 120, 1), (340, 340, 1), (560, 560, 1), (410, None, 1), (700, None, 2)]
INTERVALS = [(0, 200, 4), (200, 400, 7), (400, 600, 9), (600, None, 80)]
LEFT = [(0, 400, 2), (0, 800, 7), (400, None, 30), (800, None, 25)]
COUNTED = [(100, 100, 3), (250, 250, 5), (400, 400, 4), (500, None, 88)]


def exact(header, failed, survived):
    return " / ".join(
        [header, *(f"{age},{failed}" for age in (120, 340, 560)), *(f"{age},{survived}" for age in (410, 700, 700))]
    )


def intervals(header, before, after):
    return f"{header} / {before},200,4 / 200,400,7 / 400,600,9 / 600,{after},80"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (exact("Hours,Type", "F", "C"), {"map": {"Type": "status"}}, EXACT),
        (exact("Hours,Censor", "F", "C"), {}, EXACT),
        (exact("Time,Censoring", "none", "Right"), {}, EXACT),
        (exact("Time,Mode", "seal", "Censored"), {}, EXACT),
        (exact("time,status", "2", "1"), {"values": {"status": {"2": "failed", "1": "survived"}}}, EXACT),
        (exact("time,outcome", "Pulled", "running"), {"values": {"status": {"pulled": "failed"}}}, EXACT),
        (exact("Pump test", "F", "S"), {"columns": ["age", "status"]}, EXACT),
        ("time / 120 / 340 / 410+ / 560 / 700+ / >700", {}, EXACT),
        (
            '"time" "event" / "1" 120 TRUE / "2" 340 TRUE / "3" 410 FALSE / "4" 560 TRUE / "5" 700 FALSE / "6" 700 FALSE',
            {},
            EXACT,
        ),
        ("failures,right censored / 120,410 / 340,700 / 560,700 / ,800", {}, [*EXACT, (800, None, 1)]),
        ("failures,right censored / 120,410 / 340,700 / 560,700", {"map": {"failures": "age"}}, EXACT),
        (
            "failures,number of failures,right censored,number of right censored / 100,3,500,88 / 250,5,, / 400,4,,",
            {},
            COUNTED,
        ),
        ("Hours,Failed,Suspended / 100,3, / 250,5,0 / 400,4,0 / 500,,88", {}, COUNTED),
        ("Hours,Status,Frequencies / 100,F,3 / 250,F,5 / 400,F,4 / 500,S,88", {}, COUNTED),
        (intervals("Lower,Upper,Count", "*", ""), {}, INTERVALS),
        (intervals("Lower,Upper,Count", "", ""), {}, INTERVALS),
        (intervals("Start time,End time,Frequencies", "0", "*"), {}, INTERVALS),
        (intervals("Start time,End time,Frequencies", "0", "*"), {"map": {"Start time": "age"}}, INTERVALS),
        (intervals("Time Left,Time Right,Freq", "\u2022", "."), {}, INTERVALS),
        (intervals("time1,time2,n", "-Inf", "Inf"), {}, INTERVALS),
        (intervals("left,right,qty", "0", "-1"), {"map": {"left": "age", "right": "age_to"}}, INTERVALS),
        ("From,To,Failures,Removed / 0,200,4,0 / 200,400,7,0 / 400,600,9,80", {}, INTERVALS),
        (
            "Number in State,Last Inspected (hr),State F or S,State End Time (hr) / 4,0,F,200 / 7,200,F,400 / "
            "9,400,F,600 / 50,600,S,600 / 30,,S,600",
            {},
            INTERVALS,
        ),
        (
            "hours,event,count / 400,left-censored,2 / 400,right-censored,30 / 800,Left_Censored,7 / 800,RIGHT,25",
            {},
            LEFT,
        ),
        ("hours,status,count / 400,L,2 / 400,R,30 / 800,L,7 / 800,R,25", {}, LEFT),
    ],
)
def test_each_layout_gives_its_lives(trial, text, options, expected):
    assert trial("life_data", text, LIVES, **options) == expected
    assert trial.report.warnings == []


def test_start_and_stop_beside_a_status_are_an_observation_window(trial):
    query = "select entry_age, age, age_to, status from life_data order by age"
    assert trial("life_data", "start,stop,event / 5,20,1 / 0,30,0", query) == [
        (5, 20, None, "failed"),
        (0, 30, None, "survived"),
    ]


@pytest.mark.parametrize(
    ("kind", "text", "remedy"),
    [
        ("life_data", exact("Hours,Type", "F", "C"), '--map "Type=status"'),
        ("life_data", exact("Hours,Result", "left censored", "right-censored"), '--map "Result=status"'),
        ("life_data", exact("time,status", "2", "1"), "--value status:2=failed"),
        ("life_data", "Hours,Status,Weight / 100,F,3 / 500,S,88", '--map "Weight=count"'),
        ("life_data", "Hours,Status,No. of pumps / 100,F,3 / 500,S,88", '--map "No. of pumps=count"'),
        ("life_data", "Hours,Failed,Survivors / 100,1,40 / 200,1,30 / 300,0,20", '--map "Survivors=survivor_count"'),
        ("life_data", "Hours,Status,Pumps / 100,F,3 / 250,F,1 / 500,S,88", '--map "Pumps=count"'),
        ("life_data", "Hours,Readout / 0,10 / 10,20 / 20,", '--map "Readout=age_to"'),
        ("life_data", "Hours,Remarks / 10,seized / 20,still running", '--map "Remarks=status"'),
        ("life_data", "time,time2 / 1,2 / 3,5 / 4,", '--map "time2=age_to"'),
        ("life_data", "Hours,Status,Previous check / 100,F,50 / 500,S,400", '--map "Previous check=entry_age"'),
        ("life_data", "hours,failed,kind / 100,1,left-censored / 200,0,", '--map "kind=status"'),
        ("life_data", "hours,status / 100,interval", "needs the interval's end"),
        ("life_data", exact("50,F", "F", "S"), "--columns age,status"),
        ("events", "system,age,start / A,40,10 / A,90,10", '--map "start=start_age"'),
        ("events", "system,age,type / A,40,Repair / A,90,End", '--map "type=event"'),
        ("events", "system,start,stop / A,0,40", '--map "COLUMN=event"'),
    ],
)
def test_a_column_that_would_change_the_lives_is_never_ignored(trial, kind, text, remedy):
    with pytest.raises(RelwarehouseError, match=re.escape(remedy)):
        trial(kind, text, LIVES)


def test_a_first_row_of_data_cannot_be_mapped_as_a_header(trial):
    with pytest.raises(RelwarehouseError, match=r"looks like a value.*--columns"):
        trial("life_data", exact("50,F", "F", "S"), LIVES, map={"50": "age"})


def test_other_columns_stay_attributes(trial):
    text = "Hours,Status,Serial number,Min temperature,Side,Weight (kg),Units / 100,F,17,85,left,12,4 / 500,S,18,90,right,13,5"
    assert trial("life_data", text, LIVES, map={"Units": ""}) == [(100, 100, 1), (500, None, 1)]


def test_life_data_in_which_every_row_fails_says_so(trial):
    trial("life_data", "Hours,Rig / 120,A / 340,B", LIVES)
    assert "every row is a failure, as no column gives a status" in trial.report.warnings[0]
    trial("life_data", "Hours,Status / 120,F / 340,F", LIVES)
    assert "Every row is a failure" in str(trial.report)


UNITS = (
    "serial,model,install_date,last_seen,failure_date / D1,HD8,2023-01-01,2023-04-11,2023-04-11 / "
    "D2,HD8,2023-01-01,2023-12-31, / D3,HD8,2023-03-01,2023-09-17,2023-09-17 / D4,HD8,2023-03-01,2023-07-29, / "
    "D5,HD8,2023-06-01,2023-12-31, / D6,HD8,2023-06-01,2023-12-31,"
)
FAILED_UNITS = "select serial, cast(failure_date as varchar) from claims order by all"


@pytest.mark.slow
def test_a_list_of_units_with_their_failures_is_one_load(load):
    warehouse = load(units=UNITS)
    assert not warehouse.load("claims", "units.csv").changed
    lives = "select age_from, age_to, units from life_table where life = 1 order by age_to, age_from"
    assert rows(warehouse, lives) == [(100, 100, 1), (200, 200, 1), (150, None, 1), (213, None, 2), (364, None, 1)]

    load(units=UNITS.replace("2023-04-11,2023-04-11", "2023-12-31,").replace("07-29,", "07-29,2023-08-01"))
    assert rows(warehouse, FAILED_UNITS) == [("D3", "2023-09-17"), ("D4", "2023-08-01")]
    assert str(value(warehouse, "select seen_until from units where serial = 'D4'")) == "2023-08-01"
    warehouse.undo(3)
    assert rows(warehouse, FAILED_UNITS) == [("D1", "2023-04-11"), ("D3", "2023-09-17")]


@pytest.mark.parametrize("order", [1, -1])
def test_a_units_own_claims_take_the_place_of_its_failure_date(warehouse, order):
    for kind, text in [("units", UNITS), ("claims", "claim_id,serial,failure_date / 7,D1,2023-04-10")][::order]:
        warehouse.load(kind, write_table(f"{kind}.csv", text))
    assert rows(warehouse, FAILED_UNITS) == [("D1", "2023-04-10"), ("D3", "2023-09-17")]


@pytest.mark.parametrize(
    "last", ["failure_date / A,M,2023-01-13,2023-02-14,2023-02-14", "failed / A,M,2023-01-13,2023-02-14,yes"]
)
def test_an_end_date_stands_for_the_day_last_seen(trial, last):
    text = f"serial,model,start_date,end_date,{last} / B,M,2023-01-13,2023-03-15,{'' if 'date' in last else 'no'}"
    query = "select day(max(seen_until)), (select day(failure_date) from claims) from units"
    assert (trial("units", text, query), trial.report.warnings) == ([(15, 14)], [])


def test_a_list_may_say_only_whether_each_unit_had_failed(trial):
    text = (
        "Serial;Model;First seen;Last seen;Failed;Fault code;Cost / "
        "A;M;13.01.2023;14.02.2023;1;E4;12,50 / B;M;13.01.2023;15.03.2023;0;;"
    )
    query = "select serial, cast(failure_date as varchar), failure_code, cost, (select count(sale_date) from units) from claims"
    assert trial("units", text, query) == [("A", "2023-02-14", "E4", 12.5, 2)]


@pytest.mark.parametrize(
    ("kind", "text", "warning"),
    [
        ("units", "serial,model,Last seen / A,M,2024-01-25", '--map "Last seen=seen_until"'),
        ("units", "serial,model,failure_date / A,M,2024-01-25 / B,M,", '--map "COLUMN=seen_until"'),
        ("claims", "model,lot,failure_date,Qty / M,L,2024-01-25,7", "each row counts as one claim"),
        ("claims", "serial,failure_date,Parts cost,Labour cost / A,2024-01-25,1,2", '--map "Labour cost=cost"'),
    ],
)
def test_other_kinds_warn_of_what_they_leave_out(trial, kind, text, warning):
    trial(kind, text, "select 1")
    assert warning in " ".join(trial.report.warnings)
