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


def load_fleet(warehouse, tables, currency=None):
    for kind, records in tables.items():
        if records:
            warehouse.load(kind, write_records(f"{kind}.csv", records), currency=currency)
    return warehouse


def random_company(seed, models=14):
    """A random fleet as a company keeps it: with registrations, contracts, claim items, and terms that differ."""
    tables, chance = random_fleet(seed, models), random.Random(seed)

    def sometimes(share, *choices):
        return chance.choice(choices) if chance.random() < share else None

    tables["parts"] = [
        {"part": "P1", "component": "pump"},
        {"part": "P2", "component": "hose"},
        {"part": "P3", "component": None},
    ]
    shared_terms = [{"model": None, "market": "SE", "months": 4}, {"model": None, "component": "hose", "months": 9}]
    terms = {}
    for settings in tables["models"]:
        for _ in range(chance.choice([0, 1, 3, 6])):
            first = sometimes(0.25, date(2023, 5, 17), date(2023, 9, 1))
            row = {
                "model": settings["model"],
                "market": sometimes(0.5, "DE", "GB", "SE"),
                "component": sometimes(0.4, "pump", "valve"),
                "sold_from": first,
                "sold_to": sometimes(0.25, date(2023, 10, 9)),
            }
            terms[tuple(row.values())] = row | {"months": chance.choice([1, 2, 5, 12])}
        if chance.random() < 0.2:
            for name in ("pump", "valve"):
                terms[settings["model"], None, name, None, None] = {
                    "model": settings["model"],
                    "component": name,
                    "months": 7,
                }
    plain = [row for row in tables["warranties"] if (row["model"], None, None, None, None) not in terms]
    tables["warranties"] = [*plain, *terms.values(), *(shared_terms if seed % 2 else ())]
    for unit in tables["units"]:
        identity = {"serial": unit["serial"], "model": sometimes(0.5, unit["model"])}
        unit["market"] = sometimes(0.3, "DE", "gb")
        if unit["sale_date"] and chance.random() < 0.7:
            market = sometimes(0.9, "DE", "GB", "SE", "FR")
            tables["registrations"].append(identity | {"sale_date": unit["sale_date"], "market": market})
            unit["sale_date"] = sometimes(0.2, unit["production_date"])
        if chance.random() < 0.2:
            tables["contracts"].append(identity | {"months": chance.choice([3, 10])})
    claims = defaultdict(list)
    for line in tables["claims"]:
        claims[line["claim_id"]].append(line)
    for claim_id, lines in claims.items():
        words = {
            "status": sometimes(0.5, "Approved", "offen", "Rejected", "paid"),
            "claim_type": sometimes(0.4, "Warranty", "Kulanz", "Campaign", "Pre-delivery"),
        }
        for line in lines:
            line.update(words)
        for item in range(chance.choice([0, 0, 2])):
            tables["claim_items"].append(
                {
                    "claim_id": claim_id,
                    "item": item,
                    "part": chance.choice(["P1", "P2", "P3", "P4"]),
                    "is_causal": item == 0,
                    "cost": chance.randint(-50, 300),
                    "posted_date": lines[0]["failure_date"].last + timedelta(chance.choice([0, 0, 60])),
                }
            )
    return tables
