"""Each query of the SQL cookbook, in a plain client, against the same answer worked out from the fleet's CSV files."""

import os
import re
import subprocess
from types import SimpleNamespace
from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from helpers import SEEDS, rows
from manual import blocks, text_of
from relwarehouse import Warehouse

AS_OF = pd.Timestamp("2025-06-30")
RECIPES = dict(re.findall(r"^\*\*([^\n]*?\?)\*\*.*?^```sql\n(.*?)^```", text_of("docs/sql.md"), re.S | re.M))
ANSWERS = {}


def answer(words):
    """Marks the function that gives the expected rows of the recipe whose question has these words."""
    (question,) = [question for question in RECIPES if words in question]
    return lambda function: ANSWERS.setdefault(question, function)


@pytest.fixture(scope="module")
def fleet(demo_file):
    def read(name, *dates):
        return pd.read_csv(SEEDS / "simulated-fleet" / f"{name}.csv", dtype={"serial": str}, parse_dates=list(dates))

    units = read("units", "sale_date")
    claims = read("claims", "failure_date", "report_date").merge(read("failure_codes")).merge(units)
    claims["age"] = (claims.failure_date - claims.sale_date).dt.days
    claims["component"] = claims.component.fillna("unassigned")
    units["cover_end"] = units.sale_date + pd.DateOffset(months=24)
    warehouse = Warehouse(demo_file)
    return SimpleNamespace(units=units, claims=claims, repairs=read("repairs", "end_date"), warehouse=warehouse)


def first_lives(fleet, as_of=AS_OF, component=None):
    """One row for each unit sold: its age at its first failure, or at the end of its observation."""
    known = fleet.claims[(fleet.claims.is_failure == "yes") & (fleet.claims.report_date <= as_of)]
    first = known[known.component.eq(component) | (component is None)].groupby("serial").age.min()
    sold = fleet.units[fleet.units.sale_date <= as_of]
    watched = (sold.cover_end.clip(upper=as_of) - sold.sale_date).dt.days
    return sold.assign(
        failed=sold.serial.isin(first.index), age=sold.serial.map(first).fillna(watched), watched=watched
    )


def laws(fleet):
    """SciPy's distribution for each component's chosen fit."""
    query = "select model, subject, distribution, fit.parameters, oldest_age from chosen_fits where scope = 'component'"
    builders = {
        "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
        "exponential": lambda rate: stats.expon(scale=1 / rate),
        "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        "loglogistic": lambda mu, sigma: stats.fisk(1 / sigma, scale=np.exp(mu)),
        "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    }
    for model, subject, name, parameters, oldest in rows(fleet.warehouse, query):
        yield SimpleNamespace(key=(model, subject), name=name, law=builders[name](**parameters), oldest=oldest)


@answer("cost most in 2025")
def _(fleet):
    of_year = fleet.claims[fleet.claims.failure_date.dt.year == 2025]
    return of_year.groupby(["model", "component"]).cost.agg(["size", "sum"]).nlargest(5, "sum")


@answer("Which lots")
def _(fleet):
    failures = fleet.claims.groupby(["model", "lot"]).size()
    lots = first_lives(fleet).groupby(["model", "lot"]).watched.agg(["size", "sum"]).assign(claims=failures)
    lots["rate"] = (365_250 * lots.claims / lots["sum"]).round()
    return lots[lots.claims >= 10].nlargest(5, "rate")[["size", "claims", "rate"]]


@answer("in each month")
def _(fleet):
    return fleet.claims.groupby(fleet.claims.failure_date.dt.strftime("%Y-%m-01")).cost.agg(["size", "sum"])


@answer("as `pareto` last found")
def _(fleet):
    return fleet.claims[fleet.claims.model == "HP-100"].groupby("component").size()


@answer("survives one and two years")
def _(fleet):
    return [(*fit.key, fit.name, *fit.law.sf([365, 730])) for fit in laws(fleet)]


@answer("B5 life")
def _(fleet):
    return [(*fit.key, fit.law.ppf(0.05), fit.law.ppf(0.05) > fit.oldest) for fit in laws(fleet)]


@answer("rises most")
def _(fleet):
    growth = [(*fit.key, np.divide(*fit.law.pdf([700, 100]) / fit.law.sf([700, 100]))) for fit in laws(fleet)]
    return sorted(growth, key=lambda row: -row[2])[:5]


@answer("no distribution assumed")
def _(fleet):
    for model, lives in first_lives(fleet).groupby("model"):
        curve = stats.ecdf(stats.CensoredData.right_censored(lives.age, ~lives.failed))
        # `run` corrects the curve for the few claims that are not yet reported.
        yield model, pytest.approx(curve.cdf.evaluate(180), rel=0.02)


@answer("plants' failure rates")
def _(fleet):
    plants = first_lives(fleet).groupby("plant")
    return 365_000 * plants.failed.sum() / plants.age.sum()


@answer("end of 2024")
def _(fleet):
    return first_lives(fleet, pd.Timestamp("2024-12-31")).groupby("model").failed.agg(["size", "sum"])


@answer("more than two claims")
def _(fleet):
    units = fleet.claims.sort_values("failure_date").groupby(["model", "serial"]).failure_code.agg(["size", " ".join])
    return units[units["size"] > 2]


@answer("did not last 90 days")
def _(fleet):
    failures = fleet.claims[fleet.claims.is_failure == "yes"].merge(fleet.repairs).sort_values("failure_date")
    failures["start"] = failures.groupby(["serial", "component"]).end_date.shift()
    failures["days"] = (failures.failure_date - failures.start).dt.days
    return [
        (*row[:3], f"{row[3]:%Y-%m-%d}", row[4])
        for row in failures[failures.days <= 90][["model", "serial", "component", "start", "days"]].values
    ]


@answer("first 30 days")
def _(fleet):
    return (fleet.claims.age <= 30).groupby(fleet.claims.model).agg(["sum", "size"])


@answer("missing from the life table")
def _(fleet):
    no_fault = fleet.claims[fleet.claims.is_failure == "no"]
    return [("not a failure", len(no_fault), no_fault.cost.sum())]


@answer("How late")
def _(fleet):
    lags = (fleet.claims.report_date - fleet.claims.failure_date).dt.days
    return lags.groupby(fleet.claims.model).agg(["median", "max"])


@answer("still under warranty")
def _(fleet):
    return fleet.units[fleet.units.cover_end >= AS_OF].groupby("model").size()


@answer("Weibull++")
def _(fleet):
    lives = first_lives(fleet, component="fan").query("model == 'HP-100'").groupby(["failed", "age"]).size()
    return [(count, "F" if failed else "S", age) for (failed, age), count in lives.items()]


@answer("Which file and line")
def _(fleet):
    return [("W0000001", str(SEEDS / "simulated-fleet" / "claims.csv"), 2, ANY)]


def comparable(table):
    """Sorted rows, with dates as texts and all numbers as floats."""
    if isinstance(table, pd.DataFrame | pd.Series):
        table = table.reset_index(name="figure").values if table.ndim == 1 else table.reset_index().values
    plain = [[str(cell) if isinstance(cell, str) or hasattr(cell, "year") else cell for cell in row] for row in table]
    plain = [
        [float(cell) if hasattr(cell, "__float__") and not isinstance(cell, str) else cell for cell in row]
        for row in plain
    ]
    return sorted(plain, key=lambda row: [cell for cell in row if isinstance(cell, str | float)])


def test_every_query_of_the_page_is_a_recipe():
    assert list(RECIPES.values()) == blocks("docs/sql.md", "sql")


@pytest.mark.slow
@pytest.mark.parametrize("question", RECIPES)
def test_the_recipe_gives_the_right_answer(fleet, question):
    found, expected = (
        comparable(table) for table in (rows(fleet.warehouse, RECIPES[question]), ANSWERS[question](fleet))
    )
    assert len(found) == len(expected) > 0
    for ours, theirs in zip(found, expected, strict=True):
        assert ours == [pytest.approx(cell, rel=1e-6) if isinstance(cell, float) else cell for cell in theirs]


@pytest.mark.slow
def test_the_oldest_client_reads_every_view_and_the_cookbook(demo):
    python = os.environ.get("OLD_DUCKDB_PYTHON") or pytest.skip("OLD_DUCKDB_PYTHON names no Python with DuckDB 1.4")
    views = [
        f"from {name}"
        for (name,) in rows(demo, "select schema_name || '.' || view_name from duckdb_views() where not internal")
    ]
    queries = [f"select count(*) from ({query})" for query in views] + blocks("docs/sql.md", "sql")
    script = """
import sys, duckdb, sqlalchemy
assert duckdb.__version__.startswith("1.4")
engine = sqlalchemy.create_engine("duckdb:///warehouse.duckdb", connect_args={"read_only": True})
assert "life_table" in sqlalchemy.inspect(engine).get_view_names()
with engine.connect() as connection:
    connection.exec_driver_sql("set enable_progress_bar = false")
    print([len(connection.exec_driver_sql(query).fetchall()) for query in sys.argv[1:]])
"""
    ran = subprocess.run([python, "-c", script, *queries], capture_output=True, text=True)
    assert ran.stdout.strip() == str([len(rows(demo, query)) for query in queries]), ran.stderr
