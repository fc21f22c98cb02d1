"""The structure of the SQL steps: their stages, the staging layer, and the formulas that they share."""

import re

import duckdb
import pytest

from helpers import ROOT, rows
from relwarehouse.etl.kinds import KINDS
from relwarehouse.store import spark_counts, steps
from relwarehouse.store.sql_names import tables_read

FORMULAS_FILE = ROOT / "sql" / "steps" / "formulas.sql"


def test_a_step_reads_only_its_own_stage_and_earlier_ones():
    library = steps.library()
    for step in library.values():
        assert [name for name in step.inputs if library[name].stage > step.stage] == [], step.name


def test_the_steps_can_share_one_query():
    names = [
        name for step in steps.library().values() for name in (step.name, *re.findall(r"^(\w+) as ", step.ctes, re.M))
    ]
    assert len(names) == len({*names} - {*KINDS, "analysis"})


def test_every_step_is_needed_by_a_public_view_a_correction_or_a_check():
    checks = [name for name, step in steps.library().items() if step.stage == "9_checks"]
    checks.append("stated_readings")  # the corrections read it, but Spark does not count it
    needed = {step.name for name in (*steps.public(), *spark_counts.STEPS, *checks) for step in steps.in_order(name)}
    assert needed == set(steps.library())


def test_the_public_steps_and_no_others_describe_their_columns():
    assert [name for name, step in steps.library().items() if step.columns] == steps.public()


def test_only_the_staging_step_of_a_kind_reads_its_table():
    for name, step in steps.library().items():
        tables = tables_read(step.query) - {*steps.library(), "analysis"}
        own_table = "loads" if name == "loaded_words" else name.removeprefix("loaded_")
        assert tables == ({own_table} if name.startswith("loaded_") else set()), name


def test_a_staging_step_has_the_declared_fields_of_its_kind(warehouse):
    assert set(steps.grouped_kinds()) == {"models", "units", "sales", "production", "life_data", "events"}
    for kind in KINDS.keys() - {"components", "unit_parts"}:  # no rule reads these
        expected = [name for field in KINDS[kind].fields for name in (field.name, field.span_column) if name]
        expected += ["load_id", "source_line"]
        if kind in steps.grouped_kinds():
            expected.append("group_value")
        step = steps.library()[f"loaded_{kind}"]
        assert not step.is_stored
        assert [name for name, *_ in rows(warehouse, f"describe {step.query}")] == expected


def test_grouping_by_a_column_that_no_table_has_is_an_error(warehouse):
    with pytest.raises(duckdb.BinderException, match="colour"):
        rows(warehouse, "from life_table(group_by := 'colour')")


@pytest.mark.slow
def test_the_files_give_the_same_rows_when_pasted_into_duckdb(load):
    """There the formulas are real macros, so this also checks that they are inlined correctly."""
    warehouse = load(
        units="serial,model,sale_date,end_date / A,M,2024-01, / B,M,2024-01-31,2024-05-01",
        claims="claim_id,serial,failure_date,failure_code,cost / 1,A,2024-01-03,X,5 / 1,A,2024-01-03,Y,2 "
        "/ 1,A,2024-01-03,,3 / 2,A,2024-03,X,7 / 3,B,2024-04-10,Y,1",
        warranties="model,months / M,3",
    )
    views = ("life_table", "subject_claims")
    expected = [rows(warehouse, f"from {view} order by all") for view in views]
    with duckdb.connect(warehouse.path, read_only=True) as shell:
        shell.execute(FORMULAS_FILE.read_text(encoding="utf-8")).fetchall()
        shell.execute(f"create temp view analysis as {steps.analysis_query('null', 'null')}").fetchall()
        for step in {step.name: step for view in views for step in steps.in_order(view)}.values():
            text = (FORMULAS_FILE.parent / step.stage / f"{step.name}.sql").read_text(encoding="utf-8")
            shell.execute(f"create temp table {step.name} as {text}").fetchall()
        assert [shell.execute(f"from temp.main.{view} order by all").fetchall() for view in views] == expected
