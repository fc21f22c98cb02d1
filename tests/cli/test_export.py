"""What leaves the warehouse for other programs: the summary's files, and the life table as a frame."""

from pathlib import Path

import duckdb
import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from helpers import read_records, write_table
from relwarehouse import RelwarehouseError

UNITS = "serial,model,sale_date,plant / A,M,2024-01-01,N / B,M,2024-01-11,S / C,M,2024-01-21,S / D,M,2024-01-31,S"
CLAIMS = (
    "claim_id,serial,failure_date,component,cost,description / 001,A,2024-01-06,fan,10.25,=1+1 / "
    "002,B,2024-01-31,pump,20,Geräusch / 003,A,2024-01-16,fan,5,"
)


@pytest.fixture
def fleet(load):
    return load(units=UNITS, claims=CLAIMS)


def sheet_rows(path):
    header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0, load_merged_cells=False).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


READERS = {
    "parquet": lambda path: duckdb.read_parquet(str(path)).df().to_dict("records"),
    "csv": read_records,
    "xlsx": sheet_rows,
}


@pytest.mark.slow
@pytest.mark.parametrize("form", READERS)
def test_each_view_of_the_summary_gets_a_file(fleet, form):
    exported = fleet.export("for/bi", format=form)
    views = ["bridge", "claims", "closes", "company", "components", "models", "months"]
    assert sorted(path.name for path in Path("for/bi").iterdir()) == [f"{view}.{form}" for view in views]
    claims, (company,) = (READERS[form](exported.files[view]) for view in ("claims", "company"))
    assert [(row["claim_id"], row["plant"], row["description"]) for row in claims[:2]] == [
        ("001", "N", "=1+1"),
        ("002", "S", "Geräusch"),
    ]
    assert sum(float(row["cost"]) for row in claims) == float(company["paid"]) == 35.25
    assert "no current reserve" in exported.warnings[0]


@pytest.mark.parametrize("name", ["claims.csv", "relwarehouse.toml"])
def test_a_folder_of_records_is_never_written_over(fleet, name):
    own = write_table(f"records/{name}", "# mine")
    with pytest.raises(RelwarehouseError, match="Name a folder for the export alone"):
        fleet.export("records", format="csv")
    assert list(Path("records").iterdir()) == [own]


@pytest.mark.slow
def test_a_failed_export_leaves_the_earlier_one_whole(fleet):
    earlier = write_table("bi/company.csv", "earlier")
    fleet.sql("create view summary.broken as select error('no') as figure", write=True)
    with pytest.raises(RelwarehouseError, match="Nothing was exported"):
        fleet.export("bi", format="csv")
    assert (list(Path("bi").iterdir()), earlier.read_text()) == ([earlier], "earlier\n")


def test_an_export_needs_records_and_a_known_format(warehouse):
    with pytest.raises(RelwarehouseError, match="parquet, csv or xlsx, not json"):
        warehouse.export("bi", format="json")
    with pytest.raises(RelwarehouseError, match="no units or claims are loaded"):
        warehouse.export("bi")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "expected"),
    [  # D was sold on the as-of date, so it was never at risk
        ({}, [(5, 1), (10, 0), (20, 1)]),
        ({"subject": "fan"}, [(5, 1), (10, 0), (20, 0)]),
        ({"subject": "fan", "all_lives": True}, [(5, 1), (10, 1), (10, 0), (15, 0), (20, 0)]),
        ({"where": "plant = 'S'", "as_of": "2024-01-26"}, [(5, 0), (15, 0)]),
    ],
)
def test_lives_has_each_unit_once_with_the_survivors(fleet, asked, expected):
    lives = fleet.lives(**asked)
    assert list(zip(lives.age, lives.failed, strict=True)) == expected
    assert lives.units.tolist() == [1] * len(expected)
    assert (lives.censored == np.isinf(lives.age_to)).all()


def test_lives_keeps_intervals_and_entry_ages(load):
    lives = load(life_data="age,age_to,status,count,entry_age / 10,20,failed,3,5 / 30,,survived,7,0").lives()
    assert lives[["entry_age", "age_from", "age", "age_to", "units"]].values.tolist() == [
        [5, 10, 15, 20, 3],
        [0, 30, 30, np.inf, 7],
    ]
    assert lives.units.dtype == np.int64
