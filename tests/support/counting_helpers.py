"""Helpers to compare a fresh count of loaded records with counts that were kept, or that came from Spark."""

import json
import random
import shutil
import tempfile
from pathlib import Path

import duckdb
import pandas as pd

from random_fleets import random_company, random_fleet
from relwarehouse import Warehouse
from relwarehouse.counting.overview import describe_counting
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.spark.save_counts import columns_of, store_counting
from relwarehouse.store import spark_counts
from relwarehouse.store.confinement import files_of_sources
from relwarehouse.store.files import open_warehouse

SMALL_KINDS = ("models", "warranties", "failure_codes", "parts", "exchange_rates")


def priced_fleet(seed, models):
    """A random fleet whose claims have costs and usage."""
    fleet, chance = random_fleet(seed, models), random.Random(seed)
    for claim in fleet["claims"]:
        claim["cost"] = chance.choice([None, 100, round(chance.uniform(10, 900), 2)])
        claim["usage"] = chance.choice([None, *chance.sample(range(100, 9000), 4)])
    for warranty in fleet["warranties"]:
        warranty["usage_limit"] = chance.choice([None, 8000])
    return fleet


def priced_company(seed, models):
    """A random company whose claims and items are in three currencies, at rates that change."""
    company, chance = random_company(seed, models), random.Random(seed)
    for row in (*company["claims"], *company["claim_items"], *company["repairs"]):
        row["cost"] = chance.choice([None, 100, round(chance.uniform(-50, 900), 2)])
    for row in (*company["claims"], *company["claim_items"]):
        row["currency"] = chance.choice([None, "EUR", "SEK", "gbp"])
    for claim in company["claims"]:
        claim["usage"] = chance.choice([None, *chance.sample(range(100, 9000), 4)])
    for warranty in company["warranties"]:
        warranty["usage_limit"] = chance.choice([None, 8000])
    company["exchange_rates"] = [
        {"currency": "SEK", "rate": 11.3, "date": None},
        {"currency": "SEK", "rate": 8, "date": "2023-07-01"},
        {"currency": "GBP", "rate": 0.85, "date": "2022-01-01"},
    ]
    return company


def count_without_spark(loaded, target, as_of=None, by=None):
    """Stores in `target` what Spark would count from the records in `loaded`."""
    with tempfile.TemporaryDirectory() as scratch:
        with open_warehouse(loaded.path, "write", named=files_of_sources([scratch])) as db:
            snapshot = Snapshot(db, as_of, by)
            for name in spark_counts.STEPS:
                snapshot.need(name)
                numbered = ", ".join(f'{column} as "{number}"' for number, column in enumerate(columns_of(name)))
                db.run(f"copy (select {numbered} from {name}) to '{Path(scratch, name)}' (format json)")
            overview = describe_counting(snapshot)
        with open_warehouse(target.path, "write", named=files_of_sources([scratch])) as db:
            store_counting(db, Path(scratch), overview, "a test", {}, by)
    return target


def outside(warehouse, statement):
    """Changes the file in a plain DuckDB client, without relwarehouse's knowledge."""
    with duckdb.connect(warehouse.path) as connection:
        connection.execute(statement).fetchall()


def without_kept_counts(warehouse):
    """A copy of the warehouse that must count afresh."""
    fresh = Warehouse(shutil.copy(warehouse.path, "fresh.duckdb"))
    outside(fresh, "drop schema if exists _kept cascade")
    return fresh


def as_first_released(warehouse):
    """Removes the counts that the first release did not store."""
    later = (
        "mode_counts",
        "history_counts",
        "component_windows",
        "subject_covers",
        "claim_totals",
        *spark_counts.CORRECTION_STEPS,
    )
    later_columns = {
        "model_rules": ("population_units", "currency", "lacks_rates"),
        "claim_counts": ("pending",),
        "cover_counts": ("coming_months",),
    }
    with open_warehouse(warehouse.path, "write") as db:
        db.run("".join(f"drop table counted.{name};" for name in later))
        for table, columns in later_columns.items():
            db.run("".join(f"alter table counted.{table} drop column {column};" for column in columns))
        db.run("update loads set options = ? where kind = 'counts'", [json.dumps({"tables": {}, "by": None})])
        db.run("update warehouse_info set definitions = ''")
    return warehouse


def assert_same_results(loaded, counts, analyzer, tables, but=(), **options):
    """Runs the analyzer on both warehouses, and compares `tables` except for the columns in `but`."""
    from_records, from_counts = (warehouse.analyze(analyzer, **options) for warehouse in (loaded, counts))
    for table in tables:
        frames = [
            analysis[table].drop(columns=["run_id", *but], errors="ignore") for analysis in (from_records, from_counts)
        ]
        assert len(frames[0]), table
        pd.testing.assert_frame_equal(*frames, rtol=1e-7, obj=table)
    return from_records, from_counts
