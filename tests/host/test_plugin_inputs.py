"""What a plugin can bring and ask for: its own input kind, SQL, and settings."""

import itertools
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pytest

from helpers import rows, write_table
from relwarehouse import RelwarehouseError, Warehouse
from relwarehouse.plugin import Context, InputField, InputKind, LifeData, Query, Records, Result, analyzer
from relwarehouse.testing import check_analyzer

AUDITS = InputKind(
    "audits",
    [
        InputField("model", required=True),
        InputField("end", "date"),
        InputField("score", "whole", headers=["mark"], max=10),
    ],
    key=["model", "end"],
    checks=["select source_line, 'the model is a test model' from audits where model = 'TEST'"],
)


class Score(NamedTuple):
    score: float


@analyzer(scopes=["unit"], tables={"scores": Score})
def scores(
    audits: Annotated[Records, Query("select model, score from audits", needs="audits.csv")],
    context: Context,
    *,
    add: float = 0,
) -> Result:
    return Result(tables={"scores": [Score(np.nanmean(audits["score"]) * context.settings.get("times", 1) + add)]})


@pytest.fixture
def audited(warehouse):
    return Warehouse(plugins=[AUDITS, scores])


@pytest.mark.slow
def test_a_plugins_kind_is_loaded_replaced_and_read(audited):
    with pytest.raises(RelwarehouseError, match=r"It needs audits\.csv"):
        audited.analyze("scores")
    write_table("exports/audits_1.csv", "Modelo,End,Mark / M,2024-01-31,2 / M,2024-02-29, / N,2024-01-31,9")
    write_table("exports/audits_2.csv", "model,end,score / M,2024-01-31,4")
    assert audited.run("exports").analyses["scores"]["scores"][["model", "score"]].values.tolist() == [
        ["M", 4],
        ["N", 9],
    ]
    assert rows(audited, "select score, replaced_by from history.audits") == [(2, 2)]


@pytest.mark.parametrize(
    ("row", "message"),
    [("M,11", 'row 2, column "score": "11" is above 10'), ("TEST,1", "row 2: the model is a test model")],
)
def test_a_plugins_kind_has_its_own_limits(audited, row, message):
    with pytest.raises(RelwarehouseError, match=message):
        audited.load("audits", write_table("audits.csv", f"model,score / {row}"))


@pytest.mark.slow
def test_a_section_of_the_settings_file_gives_options_and_settings_that_last(audited):
    write_table("exports/audits.csv", "model,score / M,2")
    Path("exports/relwarehouse.toml").write_text("[scores]\nadd = 1\ntimes = 10\n[scoers]\n")
    summary = audited.run("exports")
    assert summary.analyses["scores"]["scores"].score[0] == 21
    assert "[scoers]" in " ".join(summary.warnings)
    assert audited.analyze("scores", add=2)["scores"].score[0] == 22


@pytest.mark.slow
def test_sql_sees_the_views_as_of_the_date_and_cannot_write(load):
    @analyzer(scopes=["unit"], tables={"scores": Score})
    def asking(lives: LifeData, context: Context, *, query: str) -> Result:
        return Result(tables={"scores": [Score(context.sql(query)[0]["n"])]})

    load(units="serial,model,sale_date / A,M,2024-01-01", claims="serial,failure_date / A,2024-01-11 / A,2024-03-01")
    warehouse = Warehouse(plugins=[asking])
    used = "select count(*) as n from claim_ages where used"
    assert [warehouse.analyze("asking", query=used, as_of=day)["scores"].score[0] for day in (None, "2024-02-01")] == [
        2,
        1,
    ]
    with pytest.raises(RelwarehouseError, match="one select"):
        warehouse.analyze("asking", query="delete from claims")


@pytest.mark.slow
def test_nothing_in_a_data_folder_is_imported(cli):
    write_table("exports/life_data.csv", "age / 1 / 2 / 3")
    for name in ("plugin.py", "conftest.py", "scores.py"):
        Path("exports", name).write_text("open('imported', 'w')")
    Path("exports/relwarehouse.toml").write_text('[scores]\nplugin = "scores.py"')
    assert cli("run", "exports").code == 0
    assert not Path("imported").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "message"), [("chance", "second run"), ("table", "after its as-of date"), ("error", "ZeroDivision")]
)
def test_the_conformance_check_catches_each_fault(fault, message):
    @analyzer(scopes=["unit"], tables={"scores": Score})
    def faulty(lives: LifeData, context: Context) -> Result:
        """Break one rule."""
        claims = context.sql("select count(*) as n from claims")[0]["n"]
        return Result(tables={"scores": [Score(next(calls) if fault == "chance" else claims / (fault != "error"))]})

    calls = itertools.count()
    with pytest.raises(AssertionError, match=message):
        check_analyzer(faulty)
