"""The same job as floor.py, through relwarehouse."""

import argparse

from relwarehouse import Warehouse

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder")
parser.add_argument("database")
parser.add_argument("--load-only", action="store_true")
parser.add_argument("--memory-limit")
parser.add_argument("--suffix", default="csv")
given = parser.parse_args()

warehouse = Warehouse(given.database, memory_limit=given.memory_limit)
# The fits need no failure codes, but `run` loads them, so the load that it is held against does too.
for kind in ("models", "warranties", *["failure_codes"] * given.load_only, "units", "claims"):
    warehouse.load(kind, f"{given.folder}/{kind}.{given.suffix}")
if not given.load_only:
    warehouse.analyze("fit", scope="failure_code", distribution="weibull", bounds="wald")
