"""Unchanged rows add no history, and undoing a load still brings back each row with its load and line."""

import random

import pytest

from helpers import write_table
from relwarehouse.etl.kinds import KINDS
from relwarehouse.etl.load import history, loader, unchanged_rows
from relwarehouse.etl.options import LoadOptions


@pytest.mark.slow
def test_a_full_export_with_one_more_row_adds_no_history(warehouse):
    for size in range(500, 504):
        lines = [f"{number},M" for number in range(size)]
        warehouse.load("units", write_table("units.csv", " / ".join(["serial,model", *reversed(lines)])))
    counts = "select (from history.units select count(*)), (from history._unchanged_rows select count(*))"
    assert warehouse.sql(counts).values.tolist() == [[0, 3]]
    assert "removed 503 rows from units, and restored 502" in warehouse.undo(4)
    assert warehouse.sql("select count(*), min(load_id), max(source_line) from units").values.tolist() == [
        [502, 3, 503]
    ]


def claims(chance):
    """A claim may have two lines."""
    lines = (
        f"{n % 7},A,2024-01-01,{chance.choice(['X', 'X', 'X', 'X+Y', ''])},{n}" for n in chance.sample(range(9), 7)
    )
    return ["claim_id,serial,failure_date,failure_code,cost", *lines]


def lives(chance):
    """Many lines are alike."""
    return ["model,age", *(f"{chance.choice('MMMN')},{chance.randint(1, 3)}" for _ in range(6))]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "export"), [("claims", claims), ("life_data", lives)])
def test_any_loads_and_undos_give_what_a_full_history_gives(new_warehouse, monkeypatch, name, export):
    kind = KINDS[name]

    def states(label):
        chance, live, found = random.Random(1), [], []
        with new_warehouse(label)._open("write") as db, db.transaction():
            for step in "LLLLULLUULUU":
                if step == "L":
                    path = write_table(db.scratch / "export.csv", " / ".join(export(chance)))
                    options = LoadOptions(mode=chance.choice(["update", "update", "replace"]))
                    live.append(loader.load(db, kind, path, options).load_id)
                    outcome = db.value("select sum(rows_replaced) from loads")
                else:
                    outcome = history.undo_load(db, kind, live.pop(chance.randrange(len(live))))
                found.append((outcome, db.rows(f"from {kind.table} order by all")))
            stored = db.value(f"select count(*) from {kind.history}")
            unchanged_rows.bring_back(db, kind, 1)
            return found, db.rows(f"from {kind.history} order by all"), stored

    *compact, stored = states("compact")
    monkeypatch.setattr(unchanged_rows, "put_away", lambda *arguments: 0)
    *full, all_stored = states("full")
    assert compact == full
    assert stored < all_stored
