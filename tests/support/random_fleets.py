"""Small random fleets with messy records. Together they exercise every censoring rule."""

import calendar
import random
from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from helpers import write_records

EPOCH = date(2023, 1, 1)
CATALOGUE = [
    {"failure_code": "A", "component": "pump", "is_failure": True},
    {"failure_code": "B", "component": "pump", "is_failure": True},
    {"failure_code": "C", "component": "valve", "is_failure": True},
    {"failure_code": "TWO", "component": "pump", "is_failure": True},
    {"failure_code": "TWO", "component": "valve", "is_failure": True},
    {"failure_code": "NFF", "component": None, "is_failure": False},
]


class Period(NamedTuple):
    """A day, a week or a month."""

    first: date
    days: int

    @property
    def last(self):
        return self.first + timedelta(self.days - 1)

    @property
    def middle(self):
        return self.first + timedelta(self.days // 2)

    def __str__(self):
        return self.first.strftime({1: "%Y-%m-%d", 7: "%G-W%V"}.get(self.days, "%Y-%m"))


def period(day, precision):
    if precision == "week":
        return Period(day - timedelta(day.weekday()), 7)
    if precision == "month":
        return Period(day.replace(day=1), calendar.monthrange(day.year, day.month)[1])
    return Period(day, 1)


def random_fleet(seed, models=14):
    """The records of each kind. Each model has its own mix of population, date precision and missing values."""
    chance = random.Random(seed)
    tables = defaultdict(list, failure_codes=CATALOGUE)
    for number in range(models):
        _add_model(tables, f"M{number}", chance)
    return tables


def _add_model(tables, model, chance):
    def sometimes(share, value):
        return value if chance.random() < share else None

    def day(low, high, after=EPOCH):
        return after + timedelta(chance.randint(low, high))

    source = chance.choice(["units", "units", "sales", "production"])
    start_precision, failure_precision = (chance.choice(["day", "day", "week", "month"]) for _ in range(2))
    registered, on_claims = chance.choice([0, 0.6, 1, 1]), chance.choice([0, 0.5, 1])
    with_serial, with_lot = chance.choice([0, 0.7, 1]) if source != "units" else 0.85, chance.choice([0, 0.5, 1])
    tables["models"].append(
        {
            "model": model,
            "observed_from": sometimes(0.3, day(60, 250)),
            "observed_to": sometimes(0.3, day(300, 500)),
            "clock": sometimes(0.2, chance.choice(["sale", "production"])),
            "undated": sometimes(0.2, chance.choice(["unsold", "unregistered"])),
            "repairable": chance.choice([None, True, False]),
            "age_unit": chance.choice([None, "weeks", "years"]),
        }
    )
    if chance.random() < 0.6:
        tables["warranties"].append({"model": model, "months": chance.choice([1, 6, 12])})
    build_days = [day(0, 420) for _ in range(5)]
    for number in range(chance.randint(10, 45)):
        built = chance.choice(build_days)
        sold = day(0, chance.choice([3, 80]), built)
        lot = f"{model}L{build_days.index(built) % 4}"
        dates = {"production_date": period(built, start_precision), "sale_date": period(sold, start_precision)}
        if source == "units":
            end = sometimes(0.15, day(-5, 200, sold))
            stated = dates | {"sale_date": sometimes(registered, dates["sale_date"])}
            tables["units"].append(
                {"serial": f"{model}-{number}", "model": model, "lot": lot, "end_date": end, **stated}
            )
        elif chance.random() < 0.9:
            if source == "sales":
                tables["sales"].append({"model": model, "lot": lot, "sale_date": dates["sale_date"], "quantity": 1})
            if source == "production" or with_lot:
                quantity = chance.choice([0, 1, 1, 2])
                tables["production"].append(
                    {"model": model, "lot": lot, "production_date": dates["production_date"], "quantity": quantity}
                )
        identity = {
            "model": model,
            "serial": sometimes(with_serial, f"{model}-{number}" + chance.choice([""] * 9 + ["x"])),
            "lot": sometimes(with_lot, lot),
            "production_date": sometimes(0.6, period(built, chance.choice([start_precision, "day"]))),
            "sale_date": sometimes(on_claims, period(sold, chance.choice([start_precision, "day"]))),
        }
        failed = sold
        for _ in range(chance.choice([0, 0, 1, 1, 2, 4])):
            failed = day(*chance.choice([(0, 0), (-12, 5), (1, 40), (1, 200)]), failed)
            claim = identity | {
                "claim_id": f"K{len(tables['claims'])}",
                "failure_date": period(failed, failure_precision),
                "report_date": sometimes(0.5, day(0, 40, failed)),
                "cancelled": sometimes(0.05, True),
            }
            for _ in range(chance.choice([1, 1, 1, 2])):
                code = chance.choice(["A", "A", "B", "C", "TWO", "NFF", "Z", None])
                tables["claims"].append(claim | {"failure_code": code, "component": sometimes(0.1, "hose")})
            if chance.random() < 0.4:
                tables["repairs"].append({"claim_id": claim["claim_id"], "end_date": day(0, 30, failed)})


def load_fleet(warehouse, tables):
    for kind, records in tables.items():
        if records:
            warehouse.load(kind, write_records(f"{kind}.csv", records))
    return warehouse
