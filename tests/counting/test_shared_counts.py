"""Counting less gives the same answers: one model alone, steps shared between dates, and earlier dates that were kept."""

import random
import re
from collections import Counter
from datetime import date
from typing import Annotated, NamedTuple

import pandas as pd
import pytest

from counting_helpers import outside, priced_company, without_kept_counts
from helpers import rows, value, write_records
from random_fleets import load_fleet
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.counting.undated_steps import FLEET_PASSES, UndatedSteps, undated_steps
from relwarehouse.plugin import Context, Query, Records, Result, analyzer
from relwarehouse.store.files import open_warehouse
from relwarehouse.store.spark_counts import COUNT_VIEWS
from relwarehouse.store.steps import in_order, library

EARLIER = (date(2023, 5, 31), date(2023, 7, 31), date(2023, 9, 30))
UNITS = "serial,model,sale_date,plant / A,M,2024-01-01,North / B,M,2024-01-01,South / C,N,2024-02-01,South"
CLAIMS = "claim_id,serial,failure_date,failure_code / 1,A,2024-01-11,X / 2,C,2024-03-01,Y"


class Row(NamedTuple):
    text: str


@analyzer(tables={"earlier_rows": Row}, scopes=["unit"], automatic=False)
def earlier(models: Annotated[list[Records], Query("select 1 as one")], context: Context) -> Result:
    """Every row of the counted views, and the corrections, on each of the earlier dates."""
    texts = []
    for day in EARLIER:
        for view in (*COUNT_VIEWS, "cost_limits"):
            query = Query(f"select to_json(own)::varchar as text from (select *, 0 as place from {view}) as own")
            texts += [f"{day} {view} {text}" for found in context.records(query, day) for text in found["text"]]
        for model, own in context.corrections(day).items():
            texts.append(f"{day} {model} {own.lag and own.lag.mean} {own.usage and own.usage.median}")
    rounded = (re.sub(r"\d+\.\d{7,}", lambda number: f"{float(number[0]):.6f}", text) for text in texts)
    return Result(group=models[0].group, tables={"earlier_rows": [Row(text) for text in rounded]})


@pytest.fixture
def dates_counted(monkeypatch):
    """The date of each snapshot that works out the claims' verdicts."""
    dates, build = [], Snapshot._build

    def noting(self, step):
        if step.name == "claim_verdicts":
            dates.append(self.asked_as_of)
        build(self, step)

    monkeypatch.setattr(Snapshot, "_build", noting)
    return dates


def earlier_rows(warehouse):
    return Counter(Warehouse(warehouse.path, plugins=[earlier]).analyze("earlier")["earlier_rows"].text)


def with_plants(tables, chance):
    for kind in ("units", "sales", "production"):
        for row in tables[kind]:
            row["plant"] = chance.choice(["A", "B"])
    return tables


def test_no_shared_step_reads_the_date_or_the_grouping():
    for name in undated_steps():
        steps = (step for step in in_order(name) if not step.name.startswith("loaded_"))
        assert not any(re.search(r"\b(asked_as_of|group_by|no_group|group_value)\b", step.query) for step in steps), (
            name
        )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "by"), [(5, None), (6, "plant")])
def test_all_dates_are_counted_from_the_same_two_passes_over_the_fleet(warehouse, seed, by):
    load_fleet(warehouse, with_plants(priced_company(seed, models=4), random.Random(seed)), "EUR")

    def counts(snapshot):
        snapshot.need(*FLEET_PASSES)
        return [Counter(snapshot.db.rows(f"from {name}")) for name in FLEET_PASSES]

    with open_warehouse(warehouse.path, "read") as db:
        alone = [counts(Snapshot(db.another(), day, by)) for day in (None, *EARLIER)]
        assert alone[0] != alone[1]
        assert all(map(all, alone))
        shared = UndatedSteps()
        counts(Snapshot(db.another(), None, None, undated=shared))  # another grouping's passes must not be used
        assert counts(Snapshot(db.another(), None, by, undated=shared)) == alone[0]
        for day, expected in zip(EARLIER, alone[1:], strict=True):
            snapshot = Snapshot(db.another(), day, by, undated=shared)
            snapshot.need(*(name for step in FLEET_PASSES for name in library()[step].inputs))
            snapshot.hide_table("linked_units", "select error('the fleet was read again')")
            assert counts(snapshot) == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_earlier_dates_are_counted_again_only_when_a_change_touches_them(warehouse, dates_counted, seed):
    tables = priced_company(seed, models=5)
    load_fleet(warehouse, tables, "EUR")
    earlier_rows(warehouse)
    first_claim = "claim_id = (select min_by(claim_id, failure_date) from claims where claim_id is not null)"
    serial, model = rows(warehouse, "select serial, model from claims where serial is not null and model is not null")[
        0
    ]
    (currency,) = rows(warehouse, f"select min(currency) from claims where model = '{model}'")[0]

    def claim(number, failed, reported=None, **more):
        line = {"claim_id": number, "serial": serial, "model": model, "failure_date": failed, "report_date": reported}
        line |= {"cost": 7, "currency": currency, **more}
        return lambda: warehouse.load("claims", write_records(f"{number}{failed}.csv", [line]), append=True)

    for change, touched in (
        (claim("late", "2023-12-01"), ()),
        (claim("reported late", "2023-03-01", "2023-10-01"), ()),
        (claim("between", "2023-08-15"), EARLIER[2:]),
        (claim("late", "2023-06-15"), EARLIER[1:]),  # the same claim, with an earlier date
        (lambda: outside(warehouse, "update claims set cost = 99 where failure_date = '2023-12-01'"), None),
        (lambda: outside(warehouse, f"update claims set status = 'rejected' where {first_claim}"), EARLIER),
        (lambda: outside(warehouse, "update claim_items set cost = cost + 1"), None),
        (lambda: outside(warehouse, "update repairs set end_date = end_date + 1"), None),
        (lambda: outside(warehouse, "update units set sale_date = sale_date - 1"), EARLIER),
        (claim("new model", "2023-12-02", model="Z"), EARLIER),
        (lambda: warehouse.undo(value(warehouse, "select max(load_id) from loads")), EARLIER),
    ):
        change()
        expected = earlier_rows(without_kept_counts(warehouse))
        dates_counted.clear()
        assert earlier_rows(warehouse) == expected
        if touched is not None:
            assert set(dates_counted) - {None} == set(touched)
    assert (
        value(warehouse, "select count(distinct table_name[:36]) from duckdb_tables() where table_name ^@ 'on_'") == 3
    )


@pytest.mark.slow
def test_a_later_claim_in_another_currency_changes_the_earlier_dates_too(load):
    warehouse = load(
        units="serial,model,sale_date / A,M,2023-01-01 / B,M,2023-01-01",
        claims="claim_id,serial,failure_date,cost,currency / 1,A,2023-02-01,5,EUR / 2,B,2023-11-01,5,EUR",
    )
    before = earlier_rows(warehouse)
    load(claims="claim_id,serial,failure_date,cost,currency / 3,B,2023-12-01,5,SEK")
    assert before != earlier_rows(warehouse) == earlier_rows(without_kept_counts(warehouse))


@pytest.mark.slow
@pytest.mark.parametrize("asked", [{"by": "plant"}, {"where": "plant = 'A'"}, {"by": "lot", "where": "plant = 'B'"}])
@pytest.mark.parametrize("seed", [3, 4])
def test_one_model_counted_alone_has_the_results_that_it_has_among_all(warehouse, seed, asked):
    load_fleet(warehouse, with_plants(priced_company(seed, models=5), random.Random(seed)), "EUR")
    outside(warehouse, "update claims set model = null where source_line % 3 = 0")
    asked |= {"correct": ["reporting-lag", "usage-limit"]}
    whole = warehouse.analyze("survival", **asked)
    if seed % 2:  # then the steps that need all the records have been kept
        warehouse.analyze("survival")
    curves = whole["survival_curves"].drop(columns="run_id")
    assert curves.model.nunique() > 2
    for model, expected in curves.groupby("model"):
        alone = warehouse.analyze("survival", model=model, **asked)
        pd.testing.assert_frame_equal(
            alone["survival_curves"].drop(columns="run_id"), expected.reset_index(drop=True), check_dtype=False
        )
        notes = "select warning, text from run_notes where run_id = {} and model = '{}' order by place"
        assert rows(warehouse, notes.format(alone.run_id, model)) == rows(warehouse, notes.format(whole.run_id, model))


@pytest.mark.slow
def test_counting_one_model_leaves_out_the_others_but_still_names_them(load):
    warehouse = load(units=UNITS, claims=CLAIMS, fit_choices="model,subject,distribution,reason / N,Y,weibull,known")
    fitted = warehouse.analyze("fit", model="M", by="plant")
    assert set(fitted["life_fits"].as_of) == {date(2024, 3, 1)}  # the date of the other model's claim
    assert not [warning for warning in fitted.warnings if "no life data" in warning]
    (table,) = rows(warehouse, "select table_name from duckdb_tables() where table_name like 'of_%life_table'")[0]
    assert rows(warehouse, f"select distinct model from _kept.{table}") == [("M",)]
    assert set(warehouse.analyze("fit", by="plant")["life_fits"].model) == {"M", "N"}
    for asked in ({"by": "plant"}, {"where": "plant = 'South'"}):
        with pytest.raises(RelwarehouseError, match=r"no data for the model Q.*There is data for M and N"):
            warehouse.analyze("fit", model="Q", **asked)


@pytest.mark.slow
def test_counting_one_model_still_warns_of_claims_that_may_be_its_own(load):
    warehouse = load(units=UNITS, claims=f"{CLAIMS} / 3,unknown,2024-02-01,X")
    alone, among_all = (warehouse.analyze("survival", by="plant", model=model).warnings for model in ("M", None))
    assert {text for text in among_all if "no model is given" in text} & set(alone)


@pytest.mark.slow
def test_a_slices_assembled_units_have_the_same_columns_once_they_are_stored(load):
    @analyzer(tables={"seen_parts": Row}, scopes=["unit"])
    def parts(models: Annotated[Records, Query("select model from model_rules")], context: Context) -> Result:
        found = [context.sql("from assembled_units order by serial") for _ in range(3)]
        assert found[0] == found[1] == found[2]
        return Result(tables={"seen_parts": [Row(f"{row['p1_batch']} {row['p2_batch']}") for row in found[2]]})

    warehouse = load(units=UNITS, claims=CLAIMS, unit_parts="serial,part,batch / A,P1,first / C,P2,second")
    seen = Warehouse(warehouse.path, plugins=[parts]).analyze("parts", where="model = 'M'")
    assert list(seen["seen_parts"].text) == ["first None", "None None"]


def test_the_books_cannot_be_cut_to_a_slice(load):
    with pytest.raises(RelwarehouseError, match="stored or whole"):
        load(units=UNITS, claims=CLAIMS).sql("from booked.closes", where="plant = 'North'")
