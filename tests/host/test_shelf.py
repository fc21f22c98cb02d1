"""Data and results that wait in a temporary file give the same answers, in less memory."""

import copy
import dataclasses
import errno
import pickle
import sys
import tracemalloc
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from helpers import load_seeds
from relwarehouse import Warehouse
from relwarehouse.host import shelf
from relwarehouse.plugin import Cohorts, Group, LifeData, Query, Records, Result, analyzer
from relwarehouse.simulation.company import Story, write_company
from relwarehouse.stats import Lives
from relwarehouse.store import assembled_units, fetch_arrays

GROUP = Group(model="M", as_of=date(2024, 1, 1))


class Total(NamedTuple):
    total: float


def shelve_everything(monkeypatch):
    for name in ("_BYTES_NEVER_SHELVED", "_BYTES_READ_BACK", "_FEWEST_SHELVED_RECORDS"):
        monkeypatch.setattr(shelf, name, 0)
    monkeypatch.setattr(fetch_arrays, "_CELLS_AT_ONCE", 20_000)
    monkeypatch.setattr(assembled_units, "_UNITS_AT_ONCE", 2_500)


@pytest.fixture
def full_shelf(monkeypatch):
    shelve_everything(monkeypatch)
    return shelf.Shelf(is_read_only=True)


def assert_same_tables(found, expected):
    assert found.summary == expected.summary
    for table in expected:
        assert_frame_equal(*(each[table].drop(columns="run_id") for each in (found, expected)), rtol=1e-9, obj=table)


def test_shelved_lives_behave_as_the_originals(full_shelf):
    shelved = full_shelf.group(LifeData([1, 2], [1, None], [3, 4], group=GROUP, later=Lives([5], [5])))
    assert "units" not in vars(shelved)
    for lives in (shelved, copy.copy(shelved), copy.deepcopy(shelved), pickle.loads(pickle.dumps(shelved))):
        assert isinstance(lives, LifeData)
        assert (lives.group, lives.failures, lives.total_units, lives.all_lives().failures) == (GROUP, 3, 7, 4)
        assert not hasattr(lives, "nothing")
    with pytest.raises(ValueError, match="read-only"):
        shelved.units[0] = 0


def test_shelved_cohorts_and_records_behave_as_the_originals(full_shelf):
    columns = {field.name: np.arange(3.0) for field in dataclasses.fields(Cohorts) if field.name != "group"}
    cohorts = dataclasses.replace(full_shelf.group(Cohorts(group=GROUP, **columns)), units=np.ones(3))
    assert (cohorts.group, cohorts.units.sum(), list(copy.copy(cohorts).life)) == (GROUP, 3, [0, 1, 2])
    original = Records({"name": np.array(["a", None], dtype=object), "cost": [1, np.nan]}, group=GROUP)
    shelved = full_shelf.records(original)
    assert shelved is not original
    assert (shelved.group, len(shelved), shelved.rows()) == (GROUP, 2, original.rows())
    assert list(shelved.columns | {"more": 1}) == ["name", "cost", "more"]


def test_a_plugin_may_change_its_records_however_many_there_are(load, monkeypatch):
    @analyzer(tables={"changed": Total}, scopes=["unit"])
    def change(records: Annotated[Records, Query("select model, 1 as one, 2 as two from units")]) -> Result:
        records["one"][:] = 10
        records.columns["three"] = records["two"] + 1
        return Result(tables={"changed": [Total(records["one"].sum() + records["three"].sum())]})

    shelve_everything(monkeypatch)
    path = load(units="serial,model / A,M / B,M").path
    assert Warehouse(path, plugins=[change]).analyze("change")["changed"].total[0] == 2 * 10 + 2 * 3


def test_lives_stay_in_memory_if_the_disk_is_full(full_shelf, monkeypatch):
    def full(**options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shelf.tempfile, "TemporaryFile", full)
    lives = LifeData([1], [1])
    assert full_shelf.group(lives) is lives


def test_reading_does_not_depend_on_the_position_that_a_forked_process_shares(full_shelf):
    groups = [full_shelf.group(LifeData([1], [1], number)) for number in (1, 2, 3)]
    position = full_shelf._file.tell()
    assert [lives.failures for lives in reversed(groups)] == [3, 2, 1]
    assert sys.platform == "win32" or full_shelf._file.tell() == position


def test_memory_holds_only_a_few_of_many_groups(monkeypatch):
    monkeypatch.setattr(shelf, "_BYTES_NEVER_SHELVED", 1_000_000)
    monkeypatch.setattr(shelf, "_BYTES_READ_BACK", 1_000_000)
    own, ages = shelf.Shelf(is_read_only=False), np.arange(1.0, 5_001)
    tracemalloc.start()
    try:
        groups = [own.group(LifeData(ages, ages, number)) for number in range(1, 201)]  # 32 MB in all
        assert [lives.failures for lives in groups] == [5_000 * number for number in range(1, 201)]
        assert tracemalloc.get_traced_memory()[1] < 4_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), [("compare", {"by": "plant"}), ("mixture", {"scope": "unit"})])
def test_an_analysis_from_the_shelf_is_the_same(warehouse, monkeypatch, name, options):
    load_seeds(warehouse, "simulated-fleet", "models", "warranties", "failure_codes", "units", "claims")
    expected = warehouse.analyze(name, correct="reporting-lag", **options)
    shelve_everything(monkeypatch)
    assert_same_tables(warehouse.analyze(name, correct="reporting-lag", **options), expected)


@pytest.mark.slow
def test_a_companys_run_from_the_shelf_is_the_same(tmp_path, monkeypatch):
    folder = tmp_path / next(iter(write_company(tmp_path, Story(units=6_000))))
    expected = Warehouse("whole.duckdb").run(folder)
    shelve_everything(monkeypatch)
    found = Warehouse("shelved.duckdb").run(folder)
    assert (found.summary, found.warnings) == (expected.summary, expected.warnings)
    assert len(expected.analyses) > 12
    for name, analysis in expected.analyses.items():
        assert_same_tables(found.analyses[name], analysis)
