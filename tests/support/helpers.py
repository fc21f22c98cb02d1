import csv
import json
import socket
from pathlib import Path

import duckdb
import numpy as np
import pytest

from relwarehouse.stats import Lives

ROOT = Path(__file__).parents[2]
SEEDS = ROOT / "seeds"
SHARED = ROOT.parent / "shared"


def write_table(name, text):
    """Write a CSV file whose lines are parted by " / "."""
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
    """Rows through a plain DuckDB client, as the file must stand alone."""
    with duckdb.connect(warehouse.path, read_only=True) as connection:
        return connection.execute(query).fetchall()


def value(warehouse, query):
    ((cell,),) = rows(warehouse, query)
    return cell


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def shared_file(name):
    """A file of reference data that is kept beside the checkout. The test is skipped without it."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"no reference data: {name}")
    return path


def shared_records(name):
    with shared_file(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def public_answers(dataset):
    return json.loads(shared_file("public/expected.json").read_text(encoding="utf-8"))["datasets"][dataset]


def mixed_lives(seed, size=40):
    """Exact, right-censored, interval-censored and late-entered rows, with counts."""
    random = np.random.default_rng(seed)
    life, end = 100 * random.weibull(random.uniform(0.6, 3), size), random.uniform(20, 200, size)
    age_from, age_to = np.minimum(life, end), np.where(life <= end, life, np.inf)
    coarse = (life <= end) & (random.random(size) < 0.4)
    age_from, age_to = np.where(coarse, life // 25 * 25, age_from), np.where(coarse, life // 25 * 25 + 25, age_to)
    return Lives(age_from, age_to, random.integers(1, 4, size), age_from * random.choice([0, 0, 0.3], size))
