"""A minimal script from CSV files to Weibull fits, which relwarehouse is timed against.

DuckDB loads the files, checks their keys and counts the lives. NumPy fits a Weibull to each model and failure code.
The script keeps no history, line numbers, bounds or results, and has only the rules that the simulated fleet needs.
Usage: floor.py FOLDER DATABASE. Prints each shape and scale as JSON.
"""

import json
import sys

import duckdb
import numpy as np

COUNTS = """
with windows as not materialized (
    select model, serial, sale_date,
        least(observed_to, cast(sale_date + months * interval 1 month as date)) - sale_date as window_days
    from units join warranties using (model) join models using (model)
    where sale_date <= observed_to
),
firsts as (
    select model, failure_code, min(failure_date - sale_date) as age, any_value(window_days) as window_days
    from claims join windows using (model, serial)
    where failure_date - sale_date between 0 and window_days
    group by model, serial, failure_code
),
changes as (
    select model, failure_code, window_days as age, 0 as failed, units
    from (select model, window_days, count(*) as units from windows group by all)
    join (select distinct model, failure_code from firsts) using (model)
    union all select model, failure_code, window_days, 0, -1 from firsts
    union all select model, failure_code, age, 1, 1 from firsts
)
select model || ' ' || failure_code as subject, cast(age as double) as age, failed, cast(sum(units) as double) as units
from changes group by all order by subject
"""


def count_lives(folder, database):
    connection = duckdb.connect(database)
    connection.sql("set enable_progress_bar = false")
    for table, types in {
        "units": "serial, model, production_date::date as production_date, sale_date::date as sale_date, lot, plant, design",
        "claims": "claim_id, serial, model, failure_date::date as failure_date, report_date::date as report_date, "
        "failure_code, cost::decimal(18, 4) as cost",
        "warranties": "model, months::integer as months",
        "models": "model, observed_to::date as observed_to",
    }.items():
        connection.sql(
            f"create table {table} as select {types} from read_csv('{folder}/{table}.csv', all_varchar = true)"
        )
    for faults in (
        "select 1 from units group by model, serial having count(*) > 1",
        "select 1 from claims group by claim_id having count(*) > 1",
        "select 1 from claims anti join units using (model, serial)",
    ):
        assert not connection.sql(faults).fetchall()
    return connection.sql(COUNTS).fetchnumpy()


def fit_weibull(age, failed, units):
    """Newton's method on the shape's profile likelihood. A failure on day 0 is put at half a day."""
    kept = (age > 0) | (failed == 1)
    log_age, failed, units = np.log(np.maximum(age[kept], 0.5) / age.max()), failed[kept], units[kept]
    failures = units @ failed
    mean_log, shape = (units * failed) @ log_age / failures, 1.0
    for _ in range(100):
        weights = units * np.exp(shape * log_age)
        first, second = weights @ log_age / weights.sum(), weights @ log_age**2 / weights.sum()
        step = (1 / shape + mean_log - first) / (1 / shape**2 + second - first**2)
        shape = max(shape + step, shape / 4)
        if abs(step) < 1e-10:
            break
    return shape, age.max() * (weights.sum() / failures) ** (1 / shape)


if __name__ == "__main__":
    counts = count_lives(*sys.argv[1:])
    starts = np.flatnonzero(np.append(True, counts["subject"][1:] != counts["subject"][:-1]))
    parts = (np.split(counts[name], starts[1:]) for name in ("age", "failed", "units"))
    print(
        json.dumps(
            {subject: fit_weibull(*part) for subject, *part in zip(counts["subject"][starts], *parts, strict=True)}
        )
    )
