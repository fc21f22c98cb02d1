"""Files, queries and data sets that the tests of every folder use."""

import csv
import io
import json
import socket
from pathlib import Path

import duckdb
import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from relwarehouse.stats import Lives

ROOT = Path(__file__).parents[2]
SEEDS = ROOT / "seeds"
EXPECTED_FIGURES = ROOT / "tests" / "fixtures" / "published"
SHARED = ROOT.parent / "shared"


def write_table(name, text):
    """Write a CSV file whose lines are separated by " / "."""
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return path


def write_records(name, records):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for record in records for key in record)))
        writer.writeheader()
        writer.writerows(records)
    return path


def rows(warehouse, query):
    """Run a query in a plain DuckDB client, because the warehouse file must be usable without relwarehouse."""
    with duckdb.connect(warehouse.path, read_only=True) as connection:
        return connection.execute(query).fetchall()


def value(warehouse, query):
    ((cell,),) = rows(warehouse, query)
    return cell


def reserved_words():
    query = "select keyword_name from duckdb_keywords() where keyword_category = 'reserved'"
    return {word for (word,) in duckdb.sql(query).fetchall()}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def read_records(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_sheet(workbook, name=None):
    """The rows of the first sheet of an Excel file, or of the named one. `workbook` is a path or the file's bytes."""
    book = CalamineWorkbook.from_object(io.BytesIO(workbook) if isinstance(workbook, bytes) else str(workbook))
    return book.get_sheet_by_name(name or book.sheet_names[0], load_merged_cells=False).to_python()


def load_seeds(warehouse, case, *kinds):
    """Load these kinds from a folder of seeds/, and return the warehouse."""
    for kind in kinds:
        warehouse.load(kind, SEEDS / case / f"{kind}.csv")
    return warehouse


def seed_records(name):
    """The rows of a CSV file under seeds/, such as "compressors/published/severities.csv"."""
    return read_records(SEEDS / name)


def expected_figures(case):
    """A published study's expected figures by name, each with its `value` and absolute `tolerance`."""
    figures = json.loads((EXPECTED_FIGURES / f"{case}.json").read_text(encoding="utf-8"))["values"]
    return {figure["name"]: figure for figure in figures}


def shared_file(name):
    """The path of a third-party data set, such as "public/bearing_cage.csv". These data sets are never committed.

    The test is skipped if there is no folder ../shared/public beside the checkout. It fails if that folder exists but
    lacks the file, so that a misspelled name cannot pass as a skip.
    """
    parts = Path(name).parts
    if parts[:1] != ("public",) or ".." in parts:
        raise ValueError(f"{name} is not under public/. Commit other test data to seeds/ or tests/fixtures/.")
    if not (SHARED / "public").is_dir():
        pytest.skip("the third-party data sets are not in ../shared/public")
    if not (SHARED / name).is_file():
        pytest.fail(f"{name} is missing from {SHARED}")
    return SHARED / name


def shared_records(name):
    return read_records(shared_file(name))


def public_answers(dataset):
    """The answers that were computed in R for one of the third-party data sets."""
    return json.loads(shared_file("public/expected.json").read_text(encoding="utf-8"))["datasets"][dataset]


def mixed_lives(seed, size=40):
    """Exact, right-censored, interval-censored and late-entered rows, with counts."""
    random = np.random.default_rng(seed)
    life, end = 100 * random.weibull(random.uniform(0.6, 3), size), random.uniform(20, 200, size)
    age_from, age_to = np.minimum(life, end), np.where(life <= end, life, np.inf)
    coarse = (life <= end) & (random.random(size) < 0.4)
    age_from, age_to = np.where(coarse, life // 25 * 25, age_from), np.where(coarse, life // 25 * 25 + 25, age_to)
    return Lives(age_from, age_to, random.integers(1, 4, size), age_from * random.choice([0, 0, 0.3], size))
