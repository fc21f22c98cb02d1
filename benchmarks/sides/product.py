"""Does the same job as floor.py with relwarehouse: loads a folder, and fits a Weibull to each model and failure code."""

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
# The fits do not need the failure codes. `run` loads them, so the plain load that `run` is compared with does too.
catalogue = ["failure_codes"] if given.load_only else []
for kind in ("models", "warranties", *catalogue, "units", "claims"):
    warehouse.load(kind, f"{given.folder}/{kind}.{given.suffix}")
if not given.load_only:
    warehouse.analyze("fit", scope="failure_code", distribution="weibull", bounds="wald")
