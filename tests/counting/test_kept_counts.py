"""Kept counts are used while they hold, and never after: every answer equals that of a fresh count."""

import os
import random
import subprocess
import sys
from collections import Counter

import pandas as pd
import pytest

from counting_helpers import outside, without_kept_counts
from helpers import rows, value, write_records
from random_fleets import load_fleet, random_company
from relwarehouse.counting.explain_unit import explain_unit
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.unit_snapshot import snapshot_for_unit
from relwarehouse.etl.kinds import KINDS
from relwarehouse.store import kept_counts
from relwarehouse.store.database import Database
from relwarehouse.store.files import open_warehouse

pytestmark = pytest.mark.slow

UNITS = "serial,model,sale_date,plant / A,M,2024-01-01,North / B,M,2024-01-01,South / C,M,2024-02-01,South"
CLAIMS = "claim_id,serial,failure_date,failure_code,cost / 1,A,2024-01-11,X,5 / 2,B,2024-03-01,Y,7"
KEPT = "from duckdb_tables() where schema_name = '_kept'"


@pytest.fixture
def counted(monkeypatch):
    """The names of the steps that are worked out from the records."""
    names, build = [], Snapshot._build
    monkeypatch.setattr(Snapshot, "_build", lambda self, step: (names.append(step.name), build(self, step)))
    return names


def assert_same_analysis(found, expected):
    assert (found.summary, found.warnings) == (expected.summary, expected.warnings)
    assert found.assumptions == expected.assumptions
    for table in expected:
        pd.testing.assert_frame_equal(*(each[table].drop(columns="run_id") for each in (found, expected)))


@pytest.mark.parametrize(
    "asked", [{}, {"by": "plant"}, {"where": "plant = 'South'"}, {"as_of": "2024-02-15"}, {"scope": "unit"}]
)
def test_a_question_that_is_asked_again_reads_no_claims(load, counted, asked):
    warehouse = load(units=UNITS, claims=CLAIMS)
    first = warehouse.analyze("fit", **asked)
    assert "known_claims" in counted
    counted.clear()
    assert_same_analysis(warehouse.analyze("fit", **asked), first)
    assert "known_claims" not in counted


def test_a_load_that_the_counts_do_not_depend_on_keeps_them(load, counted):
    load(units=UNITS, claims=CLAIMS).analyze("survival")
    counted.clear()
    load(code_groups="failure_code,code_group / X,noise").analyze("survival")
    assert "known_claims" not in counted


@pytest.mark.parametrize(
    "source", ["life_table", "life_table()", "query_table('life_table')", "query('from ' || 'units')"]
)
def test_a_slice_that_was_kept_is_still_a_slice_however_a_query_reaches_it(load, source):
    warehouse = load(units=UNITS, claims=CLAIMS)
    warehouse.sql(f"create view mine as select count(*) as n from {source}", write=True)
    fresh = warehouse.sql("from mine", where="plant = 'North'").n[0]
    assert fresh < warehouse.sql("from mine").n[0]
    warehouse.analyze("survival", where="plant = 'North'")
    assert warehouse.sql("from mine", where="plant = 'North'").n[0] == fresh


def test_every_kind_of_the_core_is_in_the_fingerprint(warehouse):
    with open_warehouse(warehouse.path, "read") as db:
        read = kept_counts.KeptCounts(db).record_fingerprints(db)
    assert {name for schema, name in read if schema == "main"} == set(KINDS)


def test_the_reports_checks_follow_a_load_that_leaves_the_counts_as_they_are(load):
    warehouse = load(units=UNITS, claims=CLAIMS)
    warehouse.run()
    plan = [{"model": "M", "month": "2025-01", "quantity": quantity} for quantity in [*range(1, 60), "many"]]
    warehouse.load("planned_sales", write_records("plan.csv", plan))
    assert "These rows were not loaded" in warehouse.report().read_text(encoding="utf-8")


def test_counts_of_one_scope_do_not_stand_for_the_others(load):
    warehouse = load(units=UNITS, claims=CLAIMS)
    warehouse.analyze("fit", scope="unit")
    assert set(warehouse.sql("select scope from life_table").scope) == {"unit", "failure_code"}
    assert set(warehouse.analyze("survival")["survival_curves"].scope) == {"unit", "failure_code"}


def test_sql_reads_the_kept_counts_until_another_client_changes_a_record(load):
    warehouse, query = load(units=UNITS, claims=CLAIMS), "select min(age_to) as age from life_table"
    warehouse.analyze("survival")
    table = value(warehouse, f"select table_name {KEPT} and table_name like '%life_table'")
    outside(warehouse, f'update _kept."{table}" set age_to = -1')  # a mark, to see who reads this table
    assert (warehouse.sql(query).age[0], value(warehouse, query)) == (-1, 10)
    outside(warehouse, "update claims set failure_date = '2024-01-06' where serial = 'A'")
    assert (warehouse.sql(query).age[0], value(warehouse, query)) == (5, 5)


@pytest.fixture
def hashings(monkeypatch):
    calls, work_out = [], kept_counts.fingerprint_by_table
    monkeypatch.setattr(kept_counts, "fingerprint_by_table", lambda *given: (calls.append(1), work_out(*given))[1])
    return calls


def test_the_records_are_hashed_again_only_after_something_else_has_written_to_the_file(load, hashings):
    warehouse, query = load(units=UNITS, claims=CLAIMS), "select min(age_to) as age from life_table"
    warehouse.analyze("survival")
    for asked in ({}, {"where": "plant = 'North'"}, {"by": "plant"}):
        warehouse.analyze("fit", **asked)
    warehouse.explain("A")
    assert (warehouse.sql(query).age[0], len(hashings)) == (10, 1)
    warehouse.sql("update claims set failure_date = '2024-01-04' where serial = 'A'", write=True)
    assert (warehouse.sql(query).age[0], len(hashings)) == (3, 2)


@pytest.mark.slow
def test_a_run_hashes_the_units_once(load, monkeypatch):
    warehouse, queries, fetch = load(units=UNITS, claims=CLAIMS), [], Database.rows
    monkeypatch.setattr(Database, "rows", lambda db, query, *more: (queries.append(query), fetch(db, query, *more))[1])
    warehouse.run()
    assert sum('hash(*columns(*))) from warehouse."main"."units"' in query for query in queries) == 1


def test_a_change_that_a_killed_client_left_in_the_log_breaks_the_seal(load):
    warehouse = load(units=UNITS, claims=CLAIMS)
    warehouse.analyze("survival")
    sealed = os.stat(warehouse.path).st_mtime_ns
    change = "update claims set failure_date = '2024-01-06' where serial = 'A'"
    client = "import duckdb, os, sys; db = duckdb.connect(sys.argv[1]); db.execute(sys.argv[2]).fetchall(); os._exit(0)"
    subprocess.run([sys.executable, "-c", client, warehouse.path, change], check=True)
    assert os.stat(warehouse.path).st_mtime_ns == sealed
    assert warehouse.analyze("survival", store=False)["survival_curves"].query("failures > 0").age.min() == 5


def test_a_view_that_the_user_has_replaced_stays_the_users(load):
    warehouse = load(units=UNITS, claims=CLAIMS)
    warehouse.analyze("survival")
    outside(warehouse, "create or replace view life_table as select 42 as mine")
    assert list(warehouse.sql("from life_table").mine) == [42]


def test_an_interrupted_command_keeps_all_of_its_counts_or_none(load, monkeypatch):
    warehouse = load(units=UNITS, claims=CLAIMS)
    with monkeypatch.context() as patch:

        def run(self, query, parameters=None):
            if "_kept" in query and "_values" in query:  # the last table
                raise KeyboardInterrupt
            self.rows(query, parameters)

        patch.setattr(Database, "run", run)
        with pytest.raises(KeyboardInterrupt):
            warehouse.analyze("survival")
    assert value(warehouse, f"select count(*) {KEPT}") == 0


def test_stale_and_old_counts_are_dropped_but_the_plain_ones_stay(load, counted):
    warehouse = load(units=UNITS, claims=CLAIMS)
    questions = f"select count(distinct table_name[:36]) {KEPT} and table_name <> 'seal'"
    for as_of in [None, *(f"2024-02-1{day}" for day in range(5))]:
        warehouse.analyze("survival", as_of=as_of)
    assert value(warehouse, questions) == 5
    counted.clear()
    warehouse.analyze("survival")
    assert "known_claims" not in counted
    load(claims="claim_id,serial,failure_date / 3,C,2024-03-02").analyze("survival")
    assert value(warehouse, questions) == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_after_any_loads_undos_edits_and_questions_kept_equals_fresh(warehouse, seed):
    tables, chance = random_company(seed, models=4), random.Random(seed)
    for kind in ("units", "sales", "production"):
        for row in tables[kind]:
            row["plant"] = chance.choice(["A", "B"])
    claims = tables.pop("claims")
    months = [[line for line in claims if hash_of(line["claim_id"]) % 3 == part] for part in range(3)]
    load_fleet(warehouse, tables | {"claims": months.pop()})
    loads = []

    def load_more():
        if months:
            loads.append(warehouse.load("claims", write_records(f"more{len(months)}.csv", months.pop())).load_id)

    changes = [
        load_more,
        load_more,
        lambda: loads and warehouse.undo(loads.pop()),
        lambda: warehouse.sql("update warranties set months = months + 1", write=True),
        lambda: outside(warehouse, "update claims set failure_date = failure_date + 3 where source_line % 4 = 0"),
        lambda: outside(warehouse, "update units set plant = 'A' where source_line % 3 = 0"),
    ]
    questions = [{}, {"by": "plant"}, {"where": "plant = 'A'"}, {"as_of": "2023-10-31"}, {"scope": "unit"}]
    asked = chance.choice(questions)
    warehouse.analyze("survival", **asked)
    for change in chance.sample(changes, len(changes)):
        change()
        expected = without_kept_counts(warehouse).analyze("survival", store=False, **asked)
        for _ in range(2):  # with the counts from before the change, and then with its own
            assert_same_analysis(warehouse.analyze("survival", **asked), expected)
        with warehouse.query("from life_table") as result:
            found = Counter(result)
        assert found == Counter(rows(warehouse, "from life_table"))
        asked = chance.choice(questions)
        warehouse.analyze("survival", **asked)


def hash_of(text):
    return sum(str(text).encode())


@pytest.mark.parametrize("seed", [4, pytest.param(5, marks=pytest.mark.slow)])
def test_a_unit_that_is_followed_alone_is_explained_as_in_a_whole_count(warehouse, seed):
    load_fleet(warehouse, random_company(seed))
    warehouse.analyze("survival")
    serials = [serial for (serial,) in rows(warehouse, "select distinct serial from claims where serial is not null")]
    serials = random.Random(seed).sample(sorted(serials), 25)
    serials += [
        serial for (serial,) in rows(warehouse, "select serial from units anti join claims using (serial) limit 3")
    ]
    followed_alone = 0
    with open_warehouse(warehouse.path, "read") as db:
        whole, other = Snapshot(db.another(), None, None), db.another()
        for serial in serials:
            if own := snapshot_for_unit(other, None, serial):
                followed_alone += 1
                assert explain_unit(own, serial, None) == explain_unit(whole, serial, None)
    assert 5 < followed_alone < len(serials)
