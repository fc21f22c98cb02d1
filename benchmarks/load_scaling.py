"""Times loading claims from CSV, Excel and SQLite at one size and at ten times that size.

Usage: python benchmarks/load_scaling.py [--rows 50000]
"""

import argparse
import csv
import sqlite3
import tempfile
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter

from relwarehouse import Warehouse

HEADER = ("claim_id", "serial", "model", "failure_date", "failure_code", "cost")


def claims(count):
    for number in range(count):
        day = date(2023, 1, 1) + timedelta(number % 900)
        yield (
            f"W{number}",
            f"{number * 7:09}",
            f"M{number % 10}",
            day.isoformat(),
            f"C{number % 50}",
            number % 90_000 / 100,
        )


def clean_csv(path, count):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([HEADER, *claims(count)])
    return path, {}


def untidy_csv(path, count):
    """Windows-1252 with semicolons, day-first dates, decimal commas, a title and a footer."""
    with path.open("w", newline="", encoding="cp1252") as file:
        rows = (
            (*row[:3], ".".join(reversed(row[3].split("-"))), row[4], f"{row[5]:.2f} €".replace(".", ","))
            for row in claims(count)
        )
        csv.writer(file, delimiter=";").writerows([["Export"], HEADER, *rows, [], ["Gedruckt am Montag"]])
    return path, {}


def excel(path, count):
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEADER, *claims(count)]):
            sheet.write_row(number, 0, row)
    return path, {}


def sqlite(path, count):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(f"create table claims ({', '.join(HEADER)})")
        connection.executemany("insert into claims values (?, ?, ?, ?, ?, ?)", claims(count))
    return f"sqlite:///{path}", {"table": "claims"}


def seconds(write, count):
    """The time to load `count` claims from the source that `write` makes."""
    with tempfile.TemporaryDirectory() as folder:
        source, options = write(Path(folder, "claims"), count)
        warehouse = Warehouse(Path(folder, "warehouse.duckdb"))
        warehouse.load("claims", write(Path(folder, "none"), 0)[0], **options)  # creating the file is not timed
        started = time.perf_counter()
        assert warehouse.load("claims", source, **options).rows_loaded == count
        return time.perf_counter() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    rows = parser.parse_args().rows
    for write in (clean_csv, untidy_csv, excel, sqlite):
        small, large = seconds(write, rows), seconds(write, 10 * rows)
        print(
            f"{write.__name__:11} {rows:,} rows {small:5.2f} s, {10 * rows:,} rows {large:5.2f} s, ratio {large / small:.1f}"
        )
